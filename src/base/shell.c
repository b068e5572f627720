#include "base/shell.h"

#include "base/charset.h"

static bool is_printable(int32_t character)
{
    enum { DELETE = 0x7F, LAST_HIGH_CONTROL = 0x9F };

    if (character < ' ') /* which takes in BAD_CHARACTER */
        return false;
    return character < DELETE || character > LAST_HIGH_CONTROL;
}

void shell_add_word(struct buffer *command, struct span word)
{
    buffer_print(command, " '");
    while (word.size) {
        struct span start = word;
        int32_t character = utf8_next(&word);
        struct span bytes = span_slice(start, 0, start.size - word.size);

        if (character == '\'' || character == '\\') {
            /* Within quotes, fish takes a backslash for an escape and the others do not. */
            buffer_print(command, "'\\%c'", (char)character);
        } else if (is_printable(character)) {
            buffer_append(command, bytes);
        } else {
            /* A shell that lacks $'...' sees only digits in it. */
            for (size_t i = 0; i < bytes.size; i++)
                buffer_print(command, "'$'\\%03o''", bytes.data[i]);
        }
    }
    buffer_print(command, "'");
}
