#include "image/foreign.h"

#include <assert.h>

enum {
    TRACK_SIZE = 4096,
    FEWEST_TRACKS = 35,
    MAC_HEADER = 1024,
    MAC_WRAPPED_SIGNATURE = MAC_HEADER + 0x7C,
    HIGH_BIT = 0x80,
    ASCII_BITS = 0x7F,
};

/* ---- Known by a signature ---- */

enum category {
    OTHER_FILE,
    RUINED_FILE,   /* of a format that we have, which did not take it */
    OTHER_VOLUME,  /* of a file system that we lack, and that Apple's drives hold */
    RUINED_VOLUME, /* of a file system that we have, which did not take it */
};

struct signature {
    uint32_t offset;
    enum category category;
    const char *bytes;
    const char *kind;
};

static const char ISO_9660[] = "an ISO 9660 disc";

/* The first that matches counts. */
static const struct signature SIGNATURES[] = {
    {0, OTHER_FILE, "StuffIt!", "a StuffIt X archive"},
    {0, OTHER_FILE, "StuffIt?", "a StuffIt X archive"},
    {0, RUINED_FILE, "SIT!", "a StuffIt archive whose header is damaged"},
    {0, RUINED_FILE, "StuffIt (c)", "a StuffIt archive whose header is damaged"},
    {0, OTHER_FILE, "encrcdsa", "an encrypted UDIF image (.dmg)"},
    {0, OTHER_FILE, "7z\xBC\xAF", "a 7-Zip archive"},
    {0, OTHER_FILE, "Rar!", "a RAR archive"},
    {0, OTHER_FILE, "\3757zXZ", "an xz archive"},
    {0, OTHER_FILE, "BZh", "a bzip2 archive"},
    {0, OTHER_FILE, "\x28\xB5\x2F\xFD", "a Zstandard archive"},
    {0, RUINED_FILE, "\x0AGL", "a Binary II archive whose header is damaged"},
    {0, RUINED_FILE, "(This file must be converted with BinHex", "a damaged BinHex file"},
    {0, OTHER_FILE, "A2R", "an A2R flux capture"},
    {257, OTHER_FILE, "ustar", "a tar archive"},
    {MAC_WRAPPED_SIGNATURE, OTHER_VOLUME, "H+", "an HFS Plus disk"},
    {MAC_HEADER, RUINED_VOLUME, "BD", "an HFS disk whose header and spare header are both damaged"},
    {MAC_HEADER, OTHER_VOLUME, "H+", "an HFS Plus disk"},
    {MAC_HEADER, OTHER_VOLUME, "HX", "an HFS Plus disk"},
    {0x8001, OTHER_FILE, "CD001", ISO_9660},
    {0x8009, OTHER_FILE, "CDROM", "a High Sierra disc"},
    {510, OTHER_FILE, "\x55\xAA", "a PC disk"},
};

static bool has_signature(struct device *device, const struct signature *signature)
{
    uint8_t room[64];
    struct span wanted = span_of_string(signature->bytes);
    assert(wanted.size <= sizeof room);

    struct span found = span_of(room, wanted.size);
    return device_read(device, signature->offset, found) && span_equal(found, wanted);
}

static const struct signature *find_signature(struct device *device)
{
    for (size_t i = 0; i < COUNT(SIGNATURES); i++)
        if (has_signature(device, &SIGNATURES[i]))
            return &SIGNATURES[i];
    return NULL;
}

bool foreign_is_iso_9660(struct device *device)
{
    const struct signature *signature = find_signature(device);

    return signature && signature->kind == ISO_9660;
}

/* A UDIF image has its header at the end. */
static bool read_udif_trailer(struct device *device, struct span trailer)
{
    if (device->size < trailer.size || !device_read(device, device->size - trailer.size, trailer))
        return false;
    return span_has(trailer, 0, SPAN_OF_TEXT("koly"));
}

static bool is_udif(struct device *device)
{
    uint8_t trailer[BLOCK_SIZE];
    return read_udif_trailer(device, SPAN(trailer));
}

bool foreign_is_packed_udif(struct device *device)
{
    enum { DATA_SIZE = 0x20, BLOCK_COUNT = 0x1EC };
    uint8_t trailer[BLOCK_SIZE];
    if (!read_udif_trailer(device, SPAN(trailer)))
        return false;

    uint64_t stored = get_number(SPAN(trailer), DATA_SIZE, sizeof(uint64_t), true);
    uint64_t blocks = get_number(SPAN(trailer), BLOCK_COUNT, sizeof(uint64_t), true);
    return stored / BLOCK_SIZE != blocks;
}

/* A Lisa's tags say which file each block belongs to, and the first block has a number of its own.
 */
static bool is_lisa(struct device *device)
{
    enum { FILE_NUMBER = 4, BOOT_BLOCK_FILE = 0xAAAA };
    LOCAL_BUFFER(tags);

    if (!device->ops->load_tags || !device->ops->load_tags(device, &tags))
        return false;
    return get_be16(buffer_span(&tags), FILE_NUMBER) == BOOT_BLOCK_FILE;
}

/* ---- Known by their looks ---- */

/* The table of contents is on track 17, in a sector that both orders keep first. */
static bool is_dos_3_3(struct device *device)
{
    enum { CATALOG_TRACK = 0x01, PAIRS = 0x27, TRACKS = 0x34, SECTORS = 0x35 };
    enum { CONTENTS_TRACK = 17, MOST_TRACKS = 80, PAIRS_IN_A_LIST = 122 };
    uint8_t contents[SECTOR_SIZE];

    if (!device_read(device, (uint64_t)CONTENTS_TRACK * TRACK_SIZE, SPAN(contents)))
        return false;
    if (contents[TRACKS] < FEWEST_TRACKS || contents[TRACKS] > MOST_TRACKS)
        return false;
    if (contents[CATALOG_TRACK] == 0 || contents[CATALOG_TRACK] >= contents[TRACKS])
        return false;

    bool has_long_tracks = contents[SECTORS] == 32 && contents[PAIRS] == PAIRS_IN_A_LIST;
    return contents[SECTORS] == 16 || has_long_tracks;
}

/* Its catalog starts track 1, with an entry that names the system or its maker. */
static bool has_rdos_catalog(struct device *device, unsigned track_sectors)
{
    enum { NAME_SIZE = 24 };
    char name[NAME_SIZE + 1] = "";

    if (!device_read(device, (uint64_t)track_sectors * SECTOR_SIZE, span_of(name, NAME_SIZE)))
        return false;

    for (size_t at = 0; at < NAME_SIZE; at++) {
        uint8_t byte = (uint8_t)name[at];
        name[at] = (char)(byte & HIGH_BIT ? byte & ASCII_BITS : 0);
    }
    return strstr(name, "RDOS") || strstr(name, "SSI GAME SAVE");
}

static bool is_rdos(struct device *device)
{
    return has_rdos_catalog(device, 13) || has_rdos_catalog(device, 16);
}

/* A 5.25" controller reads from a disk's first byte how many sectors to load, and runs them. */
static bool starts_itself(struct device *device)
{
    enum { SMALLEST = FEWEST_TRACKS * 13 * SECTOR_SIZE, LARGEST = 50 * TRACK_SIZE };
    uint8_t sector[SECTOR_SIZE];

    if (device->size < SMALLEST || device->size > LARGEST)
        return false;
    if (!device_read(device, 0, SPAN(sector)))
        return false;

    bool loads_within_track = sector[0] <= TRACK_SIZE / SECTOR_SIZE;
    return loads_within_track && !span_is_zero(span_from(SPAN(sector), 1));
}

/* A user number and an 8.3 name, or the mark of an entry that is not in use. */
static bool is_cpm_entry(struct span entry)
{
    enum { NAME_SIZE = 11, UNUSED = 0xE5, LAST_USER = 31 };

    uint8_t user = get_u8(entry, 0);
    if (user == UNUSED)
        return true;
    if (user > LAST_USER)
        return false;

    for (size_t i = 1; i <= NAME_SIZE; i++)
        if ((get_u8(entry, i) & ASCII_BITS) < ' ')
            return false;
    return true;
}

static bool is_cpm(struct device *device)
{
    enum { DIRECTORY_TRACK = 3, ENTRY_SIZE = 32 };
    uint8_t sector[SECTOR_SIZE];

    if (!device_read(device, (uint64_t)DIRECTORY_TRACK * TRACK_SIZE, SPAN(sector)))
        return false;

    for (size_t at = 0; at < sizeof sector; at += ENTRY_SIZE)
        if (!is_cpm_entry(span_slice(SPAN(sector), at, ENTRY_SIZE)))
            return false;
    return true;
}

static bool is_blank(struct device *device)
{
    enum { LARGEST_SEARCHED = 64 << 20 };
    uint8_t bytes[8 * TRACK_SIZE];
    if (device->size > LARGEST_SEARCHED)
        return false;

    for (uint64_t at = 0; at < device->size; at += sizeof bytes) {
        struct span piece = span_slice(SPAN(bytes), 0, device->size - at);
        if (!device_read(device, at, piece) || !span_is_zero(piece))
            return false;
    }
    return true;
}

/* ---- Verdicts ---- */

bool foreign_is_volume(struct device *device)
{
    const struct signature *signature = find_signature(device);
    if (!signature)
        return false;
    return signature->category == OTHER_VOLUME || signature->category == RUINED_VOLUME;
}

const char *foreign_excuse(struct device *device)
{
    if (device->is_archive || is_lisa(device))
        return NULL;
    if (is_udif(device))
        return "a UDIF image (.dmg), which cannot be opened; `dmg2img` makes a plain one of it";
    if (is_rdos(device))
        return "an RDOS disk with no usable catalog";

    const struct signature *signature = find_signature(device);
    if (signature) {
        bool is_ruined = signature->category == RUINED_FILE || signature->category == RUINED_VOLUME;
        return is_ruined ? signature->kind : NULL;
    }

    if (is_dos_3_3(device))
        return "a DOS 3.3 disk with no usable catalog";
    if (is_cpm(device))
        return "a CP/M disk with no usable directory, or one from another machine";
    if (starts_itself(device))
        return "a disk with no usable catalog, as when a program loads itself or keeps only data";
    return NULL;
}

bool foreign_may_be_protected(struct device *device)
{
    bool is_known = find_signature(device) || is_rdos(device);

    return !is_known && device->has_gaps && !device_holds(device, 0, device->size);
}

bool foreign_has_floppy_size(const struct device *device)
{
    static const uint64_t sizes[] = {(uint64_t)FEWEST_TRACKS * 13 * SECTOR_SIZE, 140 << 10,
                                     400 << 10, 800 << 10, 1440 << 10};

    for (size_t i = 0; i < COUNT(sizes); i++)
        if (device->size == sizes[i])
            return true;
    return false;
}

const char *foreign_kind(struct device *device)
{
    if (device->size == 0)
        return "an empty file";
    if (is_lisa(device))
        return "a Lisa disk";
    if (is_rdos(device))
        return "an RDOS disk";

    const struct signature *signature = find_signature(device);
    if (signature)
        return signature->kind;

    if (is_cpm(device))
        return "a CP/M disk";
    return is_blank(device) ? "a blank or unformatted disk" : NULL;
}
