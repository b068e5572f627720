/* The layout of AppleSingle and AppleDouble: a header, a descriptor for each entry, and the
 * entries. */
#pragma once

enum {
    SINGLE_MAGIC = 0x00051600,
    DOUBLE_MAGIC = 0x00051607,
    VERSION_1 = 0x00010000,
    VERSION_2 = 0x00020000,

    HEADER_VERSION = 4,
    HEADER_HOME_SYSTEM = 8,
    HEADER_COUNT = 24,
    HEADER_SIZE = 26,

    DESCRIPTOR_OFFSET = 4,
    DESCRIPTOR_LENGTH = 8,
    DESCRIPTOR_SIZE = 12,

    MAC_LOCKED = 0x01,
    EPOCH_2000 = 946684800,
};

enum entry_id {
    ID_DATA = 1,
    ID_RESOURCE = 2,
    ID_NAME = 3,
    ID_OLD_INFO = 7,
    ID_DATES = 8,
    ID_FINDER = 9,
    ID_MAC = 10,
    ID_PRODOS = 11,
};

/* The fields of those entries. */
enum {
    DATES_CREATED = 0,
    DATES_MODIFIED = 4,
    DATES_BACKED_UP = 8,
    DATES_READ = 12,
    DATES_SIZE = 16
};
enum { INFO_ACCESS = 0, INFO_TYPE = 2, INFO_AUX_TYPE = 4, PRODOS_INFO_SIZE = 8 };
enum { OLD_PRODOS_INFO = 8, OLD_MAC_INFO = 12, MAC_INFO_SIZE = 4 };

/* Our own entry, for what the others cannot say: two dates as wall_time, and a Pascal type. */
#define ID_EXACT 0x8F524348U
enum { EXACT_CREATED = 0, EXACT_MODIFIED = 8, EXACT_PASCAL_TYPE = 16, EXACT_SIZE = 17 };
enum { NO_PASCAL_TYPE = 0xFF };

#define UNKNOWN_DATE 0x80000000U
