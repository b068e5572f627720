#include "cli/cli.h"

#include <stdio.h>

void help_overview(void)
{
    puts("Mount an Apple II or early Macintosh disk image, or work on it without a mount.\n\n"
         "Usage: orchardfs IMAGE DIR [-o OPTION,...]\n"
         "       orchardfs COMMAND ...\n\n"
         "Commands:");
    for (const struct command *const *each = COMMANDS; *each; each++)
        printf("  %-14s%s\n", (*each)->name, (*each)->summary);

    puts("\nRead and write:\n"
         "  Disks         ProDOS, DOS 3.3 and 3.2, Apple Pascal, MFS, HFS\n"
         "  Images        plain, 2MG, DiskCopy 4.2, MacBinary\n"
         "  Drives        Apple Partition Map, Macintosh Plus, CFFA, MicroDrive,\n"
         "                FocusDrive, UniDOS, AmDOS, OzDOS\n"
         "Read only:\n"
         "  Disks         CP/M, RDOS\n"
         "  Images        WOZ, MOOF, NIB, NB2, DART, Disk Copy 6, raw CDs\n"
         "  Archives      StuffIt, Compact Pro, ShrinkIt, Binary II, BinHex, AppleSingle,\n"
         "                gzip, zip\n\n"
         "A path may go on through these, as in games.zip/hard.po/OLD.SHK/README.");
    puts("\nExample:\n  orchardfs disk.po mnt && cp -a mnt out && orchardfs unmount mnt\n\n"
         "`orchardfs COMMAND --help` describes a command, and `man orchardfs` the whole.");
}

static void print_option(const struct option_spelling *option)
{
    LOCAL_BUFFER(spelling);
    if (option->letter)
        buffer_print(&spelling, "-%c%s", option->letter, option->name ? ", " : "");
    if (option->name)
        buffer_print(&spelling, "--%s", option->name);
    if (option->value)
        buffer_print(&spelling, " %s", option->value);

    printf("  %-20s%s\n", buffer_text(&spelling), option->help);
}

void help_command(const struct command *command)
{
    printf("Usage: orchardfs %s", command->name);
    if (command->operands[0])
        printf(" %s", command->operands);
    if (command->options)
        printf(" [OPTION...]");

    printf("\n\n%s.\n", command->summary);
    if (command->details)
        printf("\n%s\n", command->details);

    if (command->options)
        puts("\nOptions:");
    for (enum option option = 0; option < OPTIONS; option++)
        if (command->options >> option & 1)
            print_option(&OPTION_SPELLINGS[option]);

    printf("\nExample:\n  orchardfs %s\n", command->example);
}
