#include "image/foreign.h"

enum { TRACK_SIZE = 4096 };

static const char DAMAGED_HFS[] = "an HFS disk whose header and spare header are both damaged";

static const struct {
    uint32_t offset;
    const char *signature;
    const char *kind;
} SIGNATURES[] = {
    {0, "SIT!", "a StuffIt archive"},
    {0, "StuffIt", "a StuffIt archive"},
    {0, "7z\xBC\xAF", "a 7-Zip archive"},
    {0, "Rar!", "a RAR archive"},
    {0,
     "\xFD"
     "7zXZ",
     "an xz archive"},
    {0, "BZh", "a bzip2 archive"},
    {0, "\x28\xB5\x2F\xFD", "a Zstandard archive"},
    {0, "\x0AGL", "a Binary II archive"},
    {0, "(This file must be converted with BinHex", "a BinHex archive"},
    {0, "A2R", "an A2R flux capture"},
    {257, "ustar", "a tar archive"},
    {1024 + 0x7C, "H+", "an HFS Plus disk"}, /* in an HFS wrapper */
    {1024, "BD", DAMAGED_HFS},
    {1024, "H+", "an HFS Plus disk"},
    {1024, "HX", "an HFS Plus disk"},
    {0x8001, "CD001", "an ISO 9660 disc"},
    {510, "\x55\xAA", "a PC disk"},
};

/* The table of contents is on track 17, in a sector that both orders keep first. */
static bool is_dos_3_3(struct device *device)
{
    enum { CATALOG_TRACK = 0x01, PAIRS = 0x27, TRACKS = 0x34, SECTORS = 0x35 };
    uint8_t contents[256];
    return device_read(device, (uint64_t)17 * TRACK_SIZE, SPAN(contents)) &&
           contents[TRACKS] >= 35 && contents[TRACKS] <= 80 && contents[CATALOG_TRACK] > 0 &&
           contents[CATALOG_TRACK] < contents[TRACKS] &&
           (contents[SECTORS] == 16 || (contents[SECTORS] == 32 && contents[PAIRS] == 122));
}

/* Its catalog starts track 1, with an entry that names the system or its maker. */
static bool is_rdos(struct device *device)
{
    static const unsigned track_sectors[] = {13, 16};
    for (size_t i = 0; i < COUNT(track_sectors); i++) {
        char name[25] = "";
        if (!device_read(device, (uint64_t)track_sectors[i] * SECTOR_SIZE,
                         span_of(name, sizeof name - 1)))
            continue;
        for (size_t at = 0; at < sizeof name; at++)
            name[at] = (char)((uint8_t)name[at] > 0x80 ? name[at] & 0x7F : 0);
        if (strstr(name, "RDOS") || strstr(name, "SSI GAME SAVE"))
            return true;
    }
    return false;
}

/* A 5.25" controller reads from a disk's first byte how many sectors to load, and runs them. */
static bool starts_itself(struct device *device)
{
    enum { MOST_TRACKS = 50 };
    uint8_t sector[SECTOR_SIZE];
    return device->size >= (uint64_t)35 * 13 * SECTOR_SIZE &&
           device->size <= (uint64_t)MOST_TRACKS * TRACK_SIZE &&
           device_read(device, 0, SPAN(sector)) && sector[0] <= 16 &&
           !span_is_zero(span_from(SPAN(sector), 1));
}

/* The directory is on track 3: 32-byte entries of a user number and an 8.3 name, or $E5. */
static bool is_cpm(struct device *device)
{
    enum { ENTRY_SIZE = 32, NAME_SIZE = 11, UNUSED = 0xE5, LAST_USER = 31 };
    uint8_t sector[256];
    if (!device_read(device, (uint64_t)3 * TRACK_SIZE, SPAN(sector)))
        return false;
    for (size_t at = 0; at < sizeof sector; at += ENTRY_SIZE) {
        if (sector[at] != UNUSED && sector[at] > LAST_USER)
            return false;
        for (size_t i = 1; i <= NAME_SIZE && sector[at] != UNUSED; i++)
            if ((sector[at + i] & 0x7F) < ' ')
                return false;
    }
    return true;
}

static bool is_blank(struct device *device)
{
    enum { LARGEST_SEARCHED = 64 << 20 };
    uint8_t bytes[8 * TRACK_SIZE];
    for (uint64_t at = 0; at < device->size; at += sizeof bytes) {
        struct span piece = span_slice(SPAN(bytes), 0, device->size - at);
        if (device->size > LARGEST_SEARCHED || !device_read(device, at, piece) ||
            !span_is_zero(piece))
            return false;
    }
    return true;
}

static const char *signed_kind(struct device *device)
{
    for (size_t i = 0; i < COUNT(SIGNATURES); i++) {
        uint8_t found[64];
        struct span wanted = span_of_string(SIGNATURES[i].signature);
        if (device_read(device, SIGNATURES[i].offset, span_of(found, wanted.size)) &&
            span_has(SPAN(found), 0, wanted))
            return SIGNATURES[i].kind;
    }
    return NULL;
}

bool foreign_is_volume(struct device *device)
{
    const char *kind = signed_kind(device);
    return kind && strstr(kind, "HFS");
}

const char *foreign_excuse(struct device *device)
{
    if (signed_kind(device) == DAMAGED_HFS)
        return DAMAGED_HFS;
    if (is_rdos(device) || signed_kind(device))
        return NULL;
    if (is_dos_3_3(device))
        return "a DOS 3.3 disk with no usable catalog; it is probably copy-protected";
    if (starts_itself(device) && !is_cpm(device))
        return "a disk with a loader of its own and no usable catalog; it is probably "
               "copy-protected";
    return NULL;
}

const char *foreign_kind(struct device *device)
{
    if (device->size == 0)
        return "an empty file";
    if (is_rdos(device))
        return "an RDOS disk";
    const char *kind = signed_kind(device);
    if (kind)
        return kind;
    if (is_cpm(device))
        return "a CP/M disk";
    return is_blank(device) ? "a blank or unformatted disk" : NULL;
}
