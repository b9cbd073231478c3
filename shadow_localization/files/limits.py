"""The largest input that is read. Each limit is far above real use."""

MAX_TABLE_BYTES = 200_000_000
MAX_TABLE_LINES = 5_000_000
MAX_LINE_LENGTH = 100_000
MAX_IDS = 100_000
MAX_ID_LENGTH = 256
#: Metres from the origin; UTM coordinates fit.
MAX_COORDINATE = 1e9

MAX_YAML_BYTES = 2_000_000
MAX_YAML_DEPTH = 32
MAX_YAML_ALIASES = 10_000
#: Counted with every alias expanded.
MAX_YAML_VALUES = 200_000

MAX_MAP_CELLS = 36_000_000
