/* The least that a FUSE driver can do for a job of the benchmark, to time its floor. It is no file
 * system: it keeps no names, and what it reads or writes means nothing.
 *
 *     least read IMAGE FOLDER BLOCKS   reads that many scattered blocks, as a check must, and then
 *                                      shows any name as 15 MB that cost nothing to fetch
 *     least write IMAGE FOLDER         takes any file, and makes the writes that a journal and a
 *                                      ProDOS volume need for it */
#define FUSE_USE_VERSION 35

#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BLOCK = 512, MEGABYTE = 1 << 20, LARGE_SIZE = 15000000, LARGE_INODE = 2 };
enum { BLOCKS_IN_A_FILE = 13, SPIN_NS = 80000, TIMEOUT = 86400 };

static bool is_for_writing;
static int image, journal;
static off_t journal_end, data_end = MEGABYTE;
static fuse_ino_t last_inode = LARGE_INODE;
static char zeros[2 * MEGABYTE];

static void require(bool condition)
{
    if (!condition)
        abort();
}

static struct fuse_entry_param entry_of(fuse_ino_t inode, mode_t type)
{
    off_t size = inode == LARGE_INODE ? LARGE_SIZE : 0;
    return (struct fuse_entry_param){
        .ino = inode,
        .attr = {.st_ino = inode, .st_mode = type | 0755, .st_nlink = 1, .st_size = size},
        .attr_timeout = TIMEOUT,
        .entry_timeout = TIMEOUT};
}

/* ---- Reading ---- */

static void do_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    (void)parent;
    (void)name;
    struct fuse_entry_param entry = entry_of(LARGE_INODE, S_IFREG);

    if (is_for_writing)
        fuse_reply_err(request, ENOENT);
    else
        fuse_reply_entry(request, &entry);
}

static void do_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct fuse_entry_param entry = entry_of(inode, inode == LARGE_INODE ? S_IFREG : S_IFDIR);
    fuse_reply_attr(request, &entry.attr, TIMEOUT);
}

static void do_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)inode;
    (void)offset;
    (void)file;
    fuse_reply_buf(request, zeros, size);
}

static void read_blocks(long count)
{
    char block[BLOCK];
    for (long i = 0; i < count; i++)
        require(pread(image, block, BLOCK, i * BLOCKS_IN_A_FILE * BLOCK) == BLOCK);
}

/* ---- Writing ---- */

static void write_at(int file, const char *bytes, size_t size, off_t offset)
{
    require(pwrite(file, bytes, size, offset) == (ssize_t)size);
}

/* One record, and then the bitmap, the entry, and either the data or the folder's count. */
static void commit(const char *data, size_t size)
{
    size_t record_size = size + 2 * (size_t)BLOCK;
    write_at(journal, zeros, record_size, journal_end);
    journal_end += (off_t)record_size;

    write_at(image, zeros, BLOCK, 0);
    write_at(image, zeros, BLOCK, data_end - BLOCK);
    write_at(image, data, size, data_end);

    bool ends_megabyte = (data_end + (off_t)size) / MEGABYTE > data_end / MEGABYTE;
    data_end += (off_t)((size + BLOCK - 1) / BLOCK * BLOCK);
    if (ends_megabyte)
        sync_file_range(image, 0, 0, SYNC_FILE_RANGE_WRITE);
}

static void do_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    (void)parent;
    (void)name;
    (void)mode;
    struct fuse_entry_param entry = entry_of(++last_inode, S_IFDIR);

    commit(zeros, BLOCK);
    fuse_reply_entry(request, &entry);
}

static void do_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    (void)parent;
    (void)name;
    (void)mode;
    struct fuse_entry_param entry = entry_of(++last_inode, S_IFREG);

    commit(zeros, BLOCK);
    file->direct_io = true;
    fuse_reply_create(request, &entry, file);
}

static void do_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    (void)inode;
    (void)offset;
    (void)file;
    commit(bytes, size);
    fuse_reply_write(request, size);
}

/* ---- The session ---- */

static void do_init(void *context, struct fuse_conn_info *connection)
{
    (void)context;
    connection->want &= ~(unsigned)FUSE_CAP_SPLICE_READ;
}

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

/* As orchardfs does, it stays awake a moment for the next request. */
static void serve(struct fuse_session *session)
{
    struct pollfd requests = {fuse_session_fd(session), POLLIN, 0};
    struct fuse_buf buffer = {0};
    int64_t last_request = 0;
    require(fcntl(requests.fd, F_SETFL, O_NONBLOCK) == 0);

    while (!fuse_session_exited(session)) {
        int size = fuse_session_receive_buf(session, &buffer);
        if (size > 0) {
            fuse_session_process_buf(session, &buffer);
            last_request = nanoseconds();
        } else if (size != -EAGAIN) {
            break;
        } else if (nanoseconds() - last_request < SPIN_NS) {
            sched_yield();
        } else {
            poll(&requests, 1, -1);
        }
    }
    free(buffer.mem);
}

int main(int count, char **words)
{
    static const struct fuse_lowlevel_ops ops = {.init = do_init,
                                                 .lookup = do_lookup,
                                                 .getattr = do_getattr,
                                                 .read = do_read,
                                                 .mkdir = do_mkdir,
                                                 .create = do_create,
                                                 .write = do_write};
    require(count >= 4);
    is_for_writing = strcmp(words[1], "write") == 0;
    image = open(words[2], O_RDWR);
    require(image >= 0);

    if (is_for_writing)
        journal = open(".", O_RDWR | O_TMPFILE, 0600);
    else if (count > 4)
        read_blocks(strtol(words[4], NULL, 10));

    struct fuse_args arguments = FUSE_ARGS_INIT(1, words);
    struct fuse_session *session = fuse_session_new(&arguments, &ops, sizeof ops, NULL);
    require(session && fuse_session_mount(session, words[3]) == 0);
    require(fuse_daemonize(false) == 0);
    serve(session);

    if (is_for_writing)
        require(fdatasync(image) == 0);
    return 0;
}
