#include "block/store/neighbour.h"

#include "base/io.h"

#include <assert.h>
#include <dirent.h>
#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

/* A pipe must not keep us waiting. */
enum { TO_READ = O_RDONLY | O_NONBLOCK | O_NOCTTY };

static int open_in_any_case(int folder, const char *name)
{
    int listed = open_at(folder, ".", O_RDONLY | O_DIRECTORY, 0);
    if (listed < 0)
        return -1;

    DIR *listing = fdopendir(listed);
    if (!listing) {
        close(listed);
        return -1;
    }

    const struct dirent *entry = readdir(listing);
    while (entry && strcasecmp(entry->d_name, name) != 0)
        entry = readdir(listing);

    int file = entry ? open_at(folder, entry->d_name, TO_READ, 0) : -1;
    int reason = entry ? errno : ENOENT;
    closedir(listing);
    errno = reason;
    return file;
}

int neighbour_open(int folder, const char *name, uint64_t *size, struct error *error)
{
    assert(!strchr(name, '/'));

    int file = open_at(folder, name, TO_READ, 0);
    if (file < 0 && errno == ENOENT)
        file = open_in_any_case(folder, name);
    if (file < 0) {
        error_set_system(error, "cannot open that file beside it");
        return -1;
    }

    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
        error_set(error, EINVAL, "that is not a regular file");
        close(file);
        return -1;
    }
    *size = (uint64_t)status.st_size;
    return file;
}
