"""Writes each device's wire format, for tests."""

import struct


def linktrack(peers, own=9, mark=0x05, role=0, peer_role=0):
    """A frame with `peers` as (id, millimetres)."""
    head, spare, width = {0x04: (119, 6, 1), 0x05: (21, 0, 1), 0x08: (24, 0, 4)}[mark]
    blocks = b"".join(
        bytes([peer_role])
        + peer.to_bytes(width, "little")
        + millimetres.to_bytes(3, "little", signed=True)
        + b"\xa2\x9b"
        + bytes(spare)
        for peer, millimetres in peers
    )
    start = struct.pack("<BBHB", 0x55, mark, head + len(blocks) + 1, role)
    body = (start + own.to_bytes(width, "little")).ljust(head - 1, b"\x11")
    body += bytes([len(peers)]) + blocks
    return body + bytes([sum(body) % 256])


def les(peers):
    groups = [f"{peer:04X}[1.00,-2.00,0.00]={mm / 1000:.2f}" for peer, mm in peers]
    return f"{' '.join(groups)} le_us=2000 est[1.00,1.00,0.00,80]\r\n".encode()


def lec(peers):
    groups = [
        f"AN{slot},{peer:04X},1.00,-2.00,0.00,{mm / 1000:.2f}"
        for slot, (peer, mm) in enumerate(peers)
    ]
    return f"DIST,{len(peers)},{','.join(groups)}\r\n".encode()


def session_info(peers):
    groups = [
        f'\r\n\r [mac_address=0x{peer:04X}, status="SUCCESS", distance[cm]={mm // 10}]'
        for peer, mm in peers
    ]
    head = f"session_handle=1, sequence_number=5, block_index=5, n_measurements={len(peers)}"
    return f"SESSION_INFO_NTF: {{{head}{';'.join(groups)}}}\r\n".encode()


def block_json(peers):
    groups = [f'{{"Addr":"0x{peer:04x}","Status":"Ok","D_cm":{mm // 10}}}' for peer, mm in peers]
    return f'{{"Block":7, "results":[{",".join(groups)}]}}\r\n'.encode()


def at_range(peers, tag=1):
    slots = [*peers, *[(-1, 0)] * (8 - len(peers))]
    ranges = ",".join(str(mm // 10) for _, mm in slots)
    anchors = ",".join(str(peer) for peer, _ in slots)
    mask = (1 << len(peers)) - 1
    line = f"AT+RANGE=tid:{tag},mask:{mask:02X},seq:3,range:({ranges}),ancid:({anchors})\r\n"
    return line.encode()


def from_lines(peers):
    return "".join(
        f"from: {peer:X}\t Range: {mm / 1000:.2f} m\t RX power: -80.00 dBm\r\n"
        for peer, mm in peers
    ).encode()


def links_json(peers):
    groups = [f'{{"A":"{peer:X}","R":"{mm / 1000:.2f}"}}' for peer, mm in peers]
    return f'{{"links":[{",".join(groups)}]}}'.encode()


def plain(peers):
    return "".join(f"{peer},{mm / 1000}\n" for peer, mm in peers).encode()


#: name -> (device, writer, how the parser spells an address)
FORMATS = {
    "nodeframe2": ("linktrack", lambda peers: linktrack(peers, mark=0x04), "{}"),
    "nodeframe3": ("linktrack", linktrack, "{}"),
    "nodeframe5": ("linktrack", lambda peers: linktrack(peers, mark=0x08), "{}"),
    "les": ("dwm1001", les, "{:04X}"),
    "lec": ("dwm1001", lec, "{:04X}"),
    "session_info": ("dwm3001cdk", session_info, "0x{:04x}"),
    "block_json": ("dwm3001cdk", block_json, "0x{:04x}"),
    "at_range": ("mauwb", at_range, "{}"),
    "from_lines": ("esp32uwb", from_lines, "{:X}"),
    "links_json": ("esp32uwb", links_json, "{:X}"),
    "plain": ("plain", plain, "{}"),
}
