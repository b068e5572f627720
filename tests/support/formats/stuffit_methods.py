"""Encoders for StuffIt's methods other than 13, from bytes to packed bytes. Bits are strings of 0 and 1."""

import collections
import heapq
import itertools
import re
import struct
import zlib

FLIP_GAPS = (
    238, 86, 248, 195, 157, 159, 174, 44, 173, 205, 36, 157, 166, 257, 24, 185, 161, 130, 117, 233, 159, 85, 102,
    106, 134, 113, 220, 132, 86, 150, 86, 161, 132, 120, 183, 50, 106, 3, 227, 2, 17, 257, 8, 68, 131, 256, 67, 227,
    28, 240, 134, 106, 107, 15, 3, 45, 134, 23, 123, 16, 246, 128, 120, 122, 161, 225, 239, 140, 246, 135, 75, 167,
    226, 119, 250, 184, 129, 238, 119, 192, 157, 41, 32, 39, 113, 18, 224, 107, 209, 124, 10, 137, 125, 135, 196,
    257, 193, 49, 175, 56, 3, 104, 27, 118, 121, 63, 219, 199, 27, 54, 123, 226, 99, 129, 238, 12, 99, 139, 120, 56,
    151, 155, 215, 143, 221, 242, 163, 119, 140, 195, 57, 32, 179, 18, 17, 14, 23, 66, 128, 44, 196, 146, 89, 200,
    219, 64, 118, 100, 180, 85, 26, 158, 254, 95, 6, 60, 65, 239, 212, 170, 152, 41, 205, 31, 2, 168, 135, 210, 160,
    147, 152, 239, 12, 67, 237, 157, 194, 235, 129, 233, 100, 35, 104, 30, 37, 87, 222, 154, 207, 127, 229, 186, 65,
    234, 234, 54, 26, 40, 121, 32, 94, 24, 78, 124, 142, 88, 122, 239, 145, 2, 147, 187, 86, 161, 73, 27, 121, 146,
    243, 88, 79, 82, 156, 2, 119, 175, 42, 143, 73, 208, 153, 77, 152, 257, 96, 147, 256, 117, 49, 206, 73, 32, 86,
    87, 226, 245, 38, 43, 138, 191, 222, 208, 131, 52, 244, 23)


def high_first(bits):
    return bytes(int(bits[at:at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))


def low_first(bits):
    return bytes(int(bits[at:at + 8][::-1], 2) for at in range(0, len(bits), 8))


def low_bits(value, width):
    return f"{value:0{width}b}"[::-1] if width else ""


def whole_bytes(bits):
    return bits + "0" * (-len(bits) % 8)


def compress_lzw(data, clear_after=20001):
    """Method 2. The table is cleared after so many codes."""
    bits, at = [], 0
    while at < len(data):
        table, count = {bytes([byte]): byte for byte in range(256)}, 0
        while at < len(data) and count < clear_after:
            end = at + 1
            while end < len(data) and data[at:end + 1] in table:
                end += 1
            bits.append(low_bits(table[data[at:end]], min(14, (256 + count).bit_length())))
            if 257 + count < 1 << 14:
                table[data[at:end + 1]] = 257 + count
            at, count = end, count + 1
        if at < len(data):
            bits.append(low_bits(256, min(14, (256 + count).bit_length()) * (8 - count % 8)))
    return low_first("".join(bits))


def huffman_tree(symbols):
    """Nested pairs, with at least two leaves."""
    counts = collections.Counter([0, 1, *symbols])
    heap = sorted((count, symbol, symbol) for symbol, count in counts.items())
    while len(heap) > 1:
        first, second = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (first[0] + second[0], first[1], (first[2], second[2])))
    return heap[0][2]


def tree_codes(tree, code=""):
    if isinstance(tree, int):
        return {tree: code}
    return tree_codes(tree[0], code + "0") | tree_codes(tree[1], code + "1")


def huffman(data):
    """Method 3."""
    def written(tree):
        return f"1{tree:08b}" if isinstance(tree, int) else "0" + written(tree[0]) + written(tree[1])

    tree = huffman_tree(data)
    codes = tree_codes(tree)
    return high_first(written(tree) + "".join(codes[byte] for byte in data))


def sorted_symbols(lengths):
    """In the order that method 14's quicksort leaves them."""
    symbols, ranges = list(range(len(lengths))), [(0, len(lengths))]
    while ranges:
        first, end = ranges.pop()
        if end - first < 2:
            continue
        pivot, low, high = lengths[symbols[first]], first, end
        while True:
            low = next((at for at in range(low + 1, end) if lengths[symbols[at]] >= pivot), end)
            high = next(at for at in range(high - 1, first - 1, -1) if lengths[symbols[at]] <= pivot)
            if low >= high:
                break
            symbols[low], symbols[high] = symbols[high], symbols[low]
        symbols[first], symbols[high] = symbols[high], symbols[first]
        ranges += [(first, high), (high + 1, end)]
    return symbols


def installer_code(used, count, nested):
    """The bits that describe a code for those symbols, and the code. A nested one has its lengths coded too."""
    unused, repeat = 30, 31
    shape = tree_codes(huffman_tree(used))
    lengths = [len(shape.get(symbol, "")) for symbol in range(count)]

    items = []
    for length, run in itertools.groupby(lengths):
        item, left = length - 1 if length else unused, len(list(run)) - 1
        items.append(item)
        while left >= 3:
            items += [repeat, min(left, 34) - 3]
            left -= min(left, 34)
        items += [item] * left

    bits, item_codes = "1" + low_bits(3, 2) + low_bits(0, 3) + low_bits(nested, 2), [low_bits(n, 5) for n in range(32)]
    if nested:
        inner, item_codes = installer_code(items, 32, False)
        bits += inner

    codes, share = {}, 0
    for symbol in sorted_symbols(lengths):
        if lengths[symbol]:
            codes[symbol] = f"{share:032b}"[:lengths[symbol]]
            share += 1 << 32 - lengths[symbol]
    return whole_bytes(bits + "".join(item_codes[item] for item in items)), codes


def installer_step(number):
    extra = max(0, number.bit_length() - 3)
    return 4 * extra + (number >> extra), low_bits(number % (1 << extra), extra)


def installer_block(data, at, end, latest):
    size, tokens = end - at, []
    while at < end:
        source, length = latest.get(data[at:at + 4], at), 0
        latest[data[at:at + 4]] = at
        longest = min(end - at, 16387) if 0 < at - source < 1 << 18 else 0
        while length < longest and data[source + length] == data[at + length]:
            length += 1
        if length < 4:
            tokens.append((data[at], "", None, ""))
            at += 1
            continue
        (step, extra), (far_step, far_extra) = installer_step(length - 4), installer_step(at - source)
        tokens.append((256 + step, extra, far_step - 1, far_extra))
        at += length

    main_bits, main = installer_code([token[0] for token in tokens], 308, True)
    far_bits, far = installer_code([token[2] for token in tokens if token[2] is not None], 75, False)
    body = "".join(main[symbol] + extra + far.get(step, "") + far_extra for symbol, extra, step, far_extra in tokens)
    packed = low_first(main_bits + far_bits + body)
    return struct.pack("<II", len(packed) + 8, size) + packed


def installer(data, block_size=30000):
    """Method 14."""
    latest = {}
    blocks = [installer_block(data, at, min(at + block_size, len(data)), latest)
              for at in range(0, len(data), block_size)]
    return struct.pack("<H", len(blocks)) + b"".join(blocks)


class Model:
    def __init__(self, count, step, limit=1024):
        self.weights, self.step, self.limit = [step] * count, step, limit

    def count(self, symbol):
        self.weights[symbol] += self.step
        if sum(self.weights) > self.limit:
            self.weights = [(weight + 1) // 2 for weight in self.weights]


class ArithmeticCoder:
    def __init__(self):
        self.range, self.shifts, self.fields = 1 << 25, 0, Model(2, 1, 256)
        self.sums = collections.Counter()  # what is added to the code, by the byte that it ends in

    def write(self, model, symbol):
        unit = self.range // sum(model.weights)
        below = unit * sum(model.weights[:symbol])
        end = self.shifts + 25
        self.sums[end // 8] += below << 7 - end % 8
        self.range = self.range - below if symbol == len(model.weights) - 1 else unit * model.weights[symbol]
        while self.range <= 1 << 24:
            self.range, self.shifts = self.range * 2, self.shifts + 1
        model.count(symbol)

    def field(self, value, width):
        for bit in range(width):
            self.write(self.fields, value >> bit & 1)

    def finish(self):
        packed, carry = bytearray((self.shifts + 25) // 8 + 1), 0
        for at in reversed(range(len(packed))):
            carry, packed[at] = divmod(carry + self.sums[at], 256)
        return bytes(packed)


def sorted_rotations(block):
    size, ranks, known = len(block), list(block), 1
    while known < size and len(set(ranks)) < size:
        pairs = list(zip(ranks, ranks[known:] + ranks[:known]))
        places = {pair: place for place, pair in enumerate(sorted(set(pairs)))}
        ranks, known = [places[pair] for pair in pairs], known * 2
    return sorted(range(size), key=ranks.__getitem__)


def arsenic_blocks(data, size):
    """With their runs shortened. No run is shared between two."""
    block = bytearray()
    for match in re.finditer(rb"(.)\1{0,258}", data, re.DOTALL):
        run = match[0] if len(match[0]) < 4 else match[0][:4] + bytes([len(match[0]) - 4])
        if len(block) + len(run) > size:
            yield block
            block = bytearray()
        block += run
    if block:
        yield block


def arsenic_ranks(coder, column):
    selectors = Model(11, 8)
    groups = [Model(2 << group, step) for group, step in enumerate((8, 4, 4, 4, 2, 2, 1))]
    recent = list(range(256))
    for byte, run in itertools.groupby(column):
        rank, zeros = recent.index(byte), len(list(run))
        if rank:
            recent.insert(0, recent.pop(rank))
            coder.write(selectors, rank.bit_length() + 1)
            zeros -= 1
        if rank > 1:
            group = groups[rank.bit_length() - 2]
            coder.write(group, rank - len(group.weights))
        while zeros:
            zeros, digit = divmod(zeros - 1, 2)
            coder.write(selectors, digit)
    coder.write(selectors, 10)


def arsenic(data, block_bits=16, randomised=False, crc=None):
    """Method 15."""
    coder = ArithmeticCoder()
    coder.field(int.from_bytes(b"As", "little"), 16)
    coder.field(block_bits - 9, 4)
    for block in arsenic_blocks(data, 1 << block_bits):
        for at in itertools.accumulate(itertools.cycle(FLIP_GAPS)) if randomised else ():
            if at >= len(block):
                break
            block[at] ^= 1
        starts = sorted_rotations(block)
        coder.field(0, 1)
        coder.field(randomised, 1)
        coder.field(starts.index(0), block_bits)
        arsenic_ranks(coder, [block[start - 1] for start in starts])
    coder.field(1, 1)
    coder.field(zlib.crc32(data) if crc is None else crc, 32)
    return coder.finish()


ENCODERS = {2: compress_lzw, 3: huffman, 14: installer, 15: arsenic}


def corpora(volume):
    """A seed is the method, the unpacked size and the packed bytes."""
    text = b"Bramley, Cox, Bramley and Russet" * 30 + bytes(300) + bytes(range(256))
    packed = [(method, encode(text)) for method, encode in ENCODERS.items()]
    packed += [(2, compress_lzw(text, 50)), (14, installer(text, 500)), (15, arsenic(text, 9, True))]
    seeds = [struct.pack("<BH", method, len(text)) + each for method, each in packed]
    return {"stuffit_methods": ("stuffit_methods", seeds)}
