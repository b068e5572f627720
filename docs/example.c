/* Adds a text file to a disk, and lists the disk's root:
 *
 *     cc example.c $(pkg-config --cflags --libs orchardfs) -o example && ./example disk.po
 */
#include <orchardfs/orchardfs.h>

#include <stdio.h>

static int show(void *image, const char *name)
{
    struct orchardfs_status status;
    int result = orchardfs_stat(image, name, &status);
    if (result == 0)
        printf("%s: %ju bytes, and %ju of resources\n", name, (uintmax_t)status.size,
               (uintmax_t)status.resource_size);
    return result;
}

int main(int count, char **words)
{
    struct orchardfs *image;
    if (count != 2) {
        fputs("usage: example IMAGE\n", stderr);
        return 2;
    }

    int failed = orchardfs_open(words[1], ORCHARDFS_READ_WRITE, &image) ||
                 orchardfs_write_text(image, "Greeting", "HELLO\n", 6) ||
                 orchardfs_list(image, "/", show, image);
    if (failed)
        fprintf(stderr, "%s: %s\n", words[1], orchardfs_error(image));

    return orchardfs_close(image) || failed;
}
