/* Which greetings can run alone on a new disk, and what stands in for the others.
 *
 * What a program loads cannot be told from its bytes: it may compute a name, or read sectors that
 * no file owns. But Applesoft has few ways to reach a disk, and a program with none needs nothing.
 */
#include "fs/dos/dos.h"

enum {
    LINE_HEADER_SIZE = 4, /* a link, whose high byte is 0 after the last line, and a number */
    CONTROL_D = 0x04,     /* printed, it starts a command to DOS */

    TOKEN_PR = 0x8A,
    TOKEN_IN = 0x8B,
    TOKEN_CALL = 0x8C,
    TOKEN_AMPERSAND = 0xAF,
    TOKEN_POKE = 0xB9,
    TOKEN_USR = 0xD5,
    TOKEN_CHR = 0xE7,
};

/* Whether a byte of a line could lead to a command to DOS, or to machine code. */
static bool may_reach_disk(uint8_t byte)
{
    static const uint8_t ways[] = {CONTROL_D,  CONTROL_D | HIGH_BIT, TOKEN_CHR, TOKEN_PR,  TOKEN_IN,
                                   TOKEN_CALL, TOKEN_AMPERSAND,      TOKEN_USR, TOKEN_POKE};
    return memchr(ways, byte, sizeof ways) != NULL;
}

/* The size of the usual PRINT CHR$(4);"CATALOG" if that is at `at`, and otherwise 0. */
static size_t catalog_command_size(struct span program, size_t at)
{
    static const char *const spellings[] = {
        "\xBA\xE7(4);\"CATALOG\"",
        "\xBA\xE7(4)\"CATALOG\"",
        "\xBA\"\004CATALOG\"",
    };

    for (size_t i = 0; i < COUNT(spellings); i++)
        if (span_has(program, at, span_of_string(spellings[i])))
            return strlen(spellings[i]);
    return 0;
}

static bool applesoft_stands_alone(struct span program)
{
    size_t at = 0;
    while (get_u8(program, at + 1) != 0) {
        at += LINE_HEADER_SIZE;
        while (get_u8(program, at) != 0) {
            if (may_reach_disk(get_u8(program, at)))
                return false;
            at += MAX(catalog_command_size(program, at), 1);
        }
        at++;
    }
    return true;
}

/* As it is stored, header and all. Empty for a type that DOS cannot run. */
static struct span stand_in_for(unsigned type)
{
    static const uint8_t applesoft[] = {8, 0, 0x07, 0x08, 10, 0, 0x80, 0, 0, 0}; /* 10 END */
    static const uint8_t integer[] = {5, 0, 5, 10, 0, 0x51, 0x01};               /* 10 END */
    static const uint8_t binary[] = {0x00, 0x03, 3, 0, 0x4C, 0xD0, 0x03}; /* $300: JMP $3D0 */
    static const uint8_t text[] = {'\r' | HIGH_BIT};

    switch (type) {
    case TYPE_A:
        return SPAN(applesoft);
    case TYPE_I:
        return SPAN(integer);
    case TYPE_B:
        return SPAN(binary);
    case TYPE_T:
        return SPAN(text);
    default:
        return (struct span){0};
    }
}

bool dos_replace_greeting(unsigned type, struct span sectors, struct span stand_in)
{
    if (type == TYPE_A && applesoft_stands_alone(span_from(sectors, header_size_of(type))))
        return false;

    struct span stored = stand_in_for(type);
    if (stored.size == 0)
        return false;

    span_clear(stand_in);
    span_put(stand_in, 0, stored);
    return true;
}
