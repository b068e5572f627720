/* Merlin's assembly source, which keeps one space between its fields, in the editor's columns. */
#include "base/charset.h"
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

enum { LABEL, OPCODE, OPERAND, COMMENT, FIELDS };
enum { LARGEST_SOURCE = 256 * 1024, HIGH = 0x80 };

/* What tells source from other text. */
struct census {
    size_t statements;
    size_t known;    /* opcodes */
    size_t laid_out; /* lines with several spaces before the opcode, which Merlin does not store */
};

static unsigned character_at(struct span line, size_t at)
{
    return get_u8(line, at) % HIGH;
}

static bool is_known(struct span opcode)
{
    static const char known[] = " ADC AND ASL BCC BCS BEQ BGE BIT BLT BMI BNE BPL BRA BVC BVS CLC "
                                "CLD CMP CPX CPY DEC DEX DEY"
                                " EOR INC INX INY JMP JSL JSR LDA LDX LDY LSR NOP ORA PEA PHA PHP "
                                "PHX PHY PLA PLP PLX PLY REP"
                                " ROL ROR RTL RTS SBC SEC SEI SEP STA STX STY STZ TAX TAY TXA TYA"
                                " = EQU ORG ASC DA DB DCI DFB DS DW HEX LST MAC PUT USE <<< >>> ";
    enum { LONGEST_OPCODE = 3 };
    if (!opcode.size || opcode.size > LONGEST_OPCODE)
        return false;

    char word[LONGEST_OPCODE + sizeof "  "] = " ";
    for (size_t i = 0; i < opcode.size; i++)
        word[1 + i] = (char)ascii_upper((uint8_t)character_at(opcode, i));
    word[1 + opcode.size] = ' ';
    return strstr(known, word) != NULL;
}

/* A space in quotes does not end an operand. */
static size_t field_length(struct span rest, unsigned field)
{
    if (field == COMMENT)
        return rest.size;

    unsigned quote = 0;
    for (size_t at = 0; at < rest.size; at++) {
        unsigned character = character_at(rest, at);
        if (character == ' ' && !quote)
            return at;

        bool is_quote = field == OPERAND && (character == '"' || character == '\'');
        if (is_quote && !quote)
            quote = character;
        else if (character == quote)
            quote = 0;

        /* In a line whose letters have the high bit, a space without it is part of the field. */
        while (rest.data[0] >= HIGH && get_u8(rest, at + 1) == ' ')
            at++;
    }
    return rest.size;
}

/* How many spaces lead from `column` to a field. One that is late still stands apart. */
static size_t gap_before(unsigned field, size_t column)
{
    static const size_t columns[FIELDS] = {0, 9, 15, 26};

    if (column < columns[field])
        return columns[field] - column;
    return column ? 1 : 0;
}

static void write_line(struct span line, struct census *census, struct buffer *text)
{
    bool is_remark = character_at(line, 0) == '*';
    if (line.size && !is_remark && character_at(line, 0) != ';')
        census->statements++;

    size_t column = 0;
    for (unsigned field = LABEL; line.size && field < FIELDS; field++) {
        if (is_remark || character_at(line, 0) == ';')
            field = COMMENT;
        struct span content = span_slice(line, 0, field_length(line, field));
        line = span_from(line, content.size + 1);

        if (field == OPCODE && is_known(content))
            census->known++;
        if (field == OPCODE && !content.size)
            census->laid_out++;

        size_t gap = is_remark || !content.size ? 0 : gap_before(field, column);
        buffer_print(text, "%*s", (int)gap, "");
        for (size_t i = 0; i < content.size; i++)
            prose_add(text, character_at(content, i));
        column += gap + content.size;
    }
    buffer_append_byte(text, '\n');
}

static bool is_named(const struct specimen *specimen)
{
    return ends_with(specimen->name, ".S");
}

/* Under DOS, Merlin saves its source as a binary file. */
static bool suits(const struct specimen *specimen)
{
    if (specimen->size > LARGEST_SOURCE)
        return false;
    if (specimen->type == PRODOS_BIN)
        return is_named(specimen);
    return specimen->type == PRODOS_TXT;
}

static bool write_source(const struct specimen *specimen, struct buffer *text)
{
    struct census census = {0};
    struct span data = specimen->data;
    while (data.size && !data.data[data.size - 1])
        data.size--;

    bool starts_high = get_u8(data, 0) >= HIGH || get_u8(data, 1) >= HIGH;
    if (!is_named(specimen) && !starts_high)
        return false;

    for (size_t start = 0, at = 0; start < data.size; at++) {
        unsigned character = at < data.size ? character_at(data, at) : '\r';
        if (!character)
            return false;
        if (character != '\r')
            continue;

        write_line(span_slice(data, start, at - start), &census, text);
        start = at + 1;
    }

    /* What is not known may be a macro. */
    if (is_named(specimen))
        return census.known > census.laid_out && 4 * census.known >= census.statements;
    return census.known >= 3 && 2 * census.known >= census.statements;
}

const struct previewer merlin_previewer = {
    .title = "Merlin source file", .form = PREVIEW_TEXT, .suits = suits, .write = write_source};
