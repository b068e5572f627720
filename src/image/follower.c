#include "image/follower.h"

/* A turn ends when it is idle, and also when it has been long, with a pause for others to get in.
 * A mount tries less often than a command, which gives up sooner than the user of a mount does. */
#define IDLE_TURN (60 * MILLISECOND)
#define LONGEST_TURN (200 * MILLISECOND)
#define PAUSE (6 * MILLISECOND)
#define RETRY (4 * MILLISECOND)

/* A file that was no disk may be readable again without a write, as after chmod. */
#define SECOND_CHANCE (250 * MILLISECOND)

static struct store *store_of(const struct follower *follower)
{
    return follower->image->store;
}

void follower_start(struct follower *follower, struct image *image, struct observer observer)
{
    bool reserves = image->options.access == ACCESS_WRITE && !image_read_only(image);

    *follower = (struct follower){
        .image = image, .observer = observer, .at_rest = reserves ? RESERVED : UNLOCKED};
    medium_lock(image->store->medium, follower->at_rest, 0);

    if (image->store->takes_turns)
        watch_listen(image->store->watch);
}

bool follower_is_behind(struct follower *follower, bool thorough)
{
    bool is_stale = store_is_stale(store_of(follower), thorough);
    if (is_stale)
        follower->has_seen_a_writer = true;
    return is_stale;
}

/* ---- Reading again ---- */

/* A mark that was there from the start was left by an emulator that did not shut down. */
static void respect_marks(struct follower *follower)
{
    if (!follower->has_seen_a_writer)
        return;

    FOR_EACH_VOLUME (volume, &follower->image->volumes)
        if (volume->is_in_use && !volume->read_only)
            volume->read_only = "another program has the volume in use; eject it there";
}

static void read_again(struct follower *follower)
{
    follower->loss.code = 0;
    if (image_refresh(follower->image, &follower->observer)) {
        respect_marks(follower);
    } else {
        error_set(&follower->loss, EIO, "the image cannot be read at present: %s",
                  follower->image->error->message);
        store_of(follower)->is_stale = false;
    }

    follower->read_at = system_nanoseconds();
    follower->readings++;
}

/* The watch is on the old file until the store has turned to the new. */
static void turn_to_successor(struct follower *follower)
{
    struct store *store = store_of(follower);
    if (file_medium_target(store->medium) != TO_ANOTHER_FILE)
        return;

    if (store->medium->ops->reopen(store->medium))
        watch_restart(store->watch);
}

/* Reads the image whenever its writer pauses, until a reading has not been overtaken. */
static bool outwait_writer(struct follower *follower, bool may_wait, int64_t deadline)
{
    struct store *store = store_of(follower);
    struct medium *medium = store->medium;

    while (follower_is_behind(follower, true)) {
        turn_to_successor(follower);

        /* Our own writers keep still for a lock. But one may hold its own for hours. */
        if (medium->lock == UNLOCKED && may_wait)
            medium_lock(medium, LOCKED_TO_READ, 0);

        bool is_quiet = watch_is_quiet(store->watch);
        if (is_quiet)
            read_again(follower);
        if (!follower_is_behind(follower, true))
            break;

        if (system_nanoseconds() >= deadline)
            return fail(medium->error, EIO, "another program is writing to the image");
        if (!is_quiet)
            system_sleep(RETRY);
    }
    return true;
}

bool follower_catch_up(struct follower *follower, int64_t patience)
{
    struct store *store = store_of(follower);
    if (!store->is_stale && !follower->loss.code)
        return true;

    int64_t now = system_nanoseconds();
    bool is_due_second_chance = !store->is_stale && now - follower->read_at > SECOND_CHANCE;
    if (is_due_second_chance)
        read_again(follower);
    if (!outwait_writer(follower, patience != 0, now + patience))
        return false;

    if (follower->loss.code) {
        *store->medium->error = follower->loss;
        return false;
    }
    return true;
}

/* ---- Taking turns ---- */

static bool wait_for_lock(struct follower *follower)
{
    struct medium *medium = store_of(follower)->medium;

    system_sleep(follower->next_turn - system_nanoseconds());
    for (int64_t waited = 0; waited < LOCK_PATIENCE; waited += RETRY) {
        if (medium_lock(medium, LOCKED_TO_WRITE, 0))
            return true;
        system_sleep(RETRY);
    }
    return medium_lock(medium, LOCKED_TO_WRITE, RETRY);
}

/* Where the watch may miss a write, or a writer has left a journal, nothing is taken on trust. */
static bool may_have_missed_something(struct follower *follower)
{
    struct store *store = store_of(follower);
    struct medium *medium = store->medium;

    if (watch_is_in_doubt(store->watch) || store->recovery.verdict != JOURNAL_NONE)
        return true;
    if (!medium->ops->reopen(medium))
        return true;

    struct file_status journal;
    if (!medium->ops->status(medium, JOURNAL_FILE, &journal))
        return true;
    return journal.exists;
}

static bool needs_turn(const struct store *store)
{
    bool can_write = !store->halted && !store->medium->read_only;

    return store->takes_turns && can_write && store->medium->lock != LOCKED_TO_WRITE;
}

static bool begin_turn(struct follower *follower)
{
    if (!wait_for_lock(follower))
        return false;

    watch_hasten_sums(store_of(follower)->watch);
    if (!follower_is_behind(follower, true) && may_have_missed_something(follower))
        read_again(follower);

    /* Catching up goes by the last look, so there is one more. */
    follower_is_behind(follower, true);
    if (!follower_catch_up(follower, LOCK_PATIENCE))
        return false;

    follower->turn_began = system_nanoseconds();
    return true;
}

bool follower_take_turn(struct follower *follower)
{
    struct store *store = store_of(follower);

    /* The lock is lost again if the file turns out to have been replaced. */
    while (needs_turn(store))
        if (!begin_turn(follower))
            return false;

    follower->turn_used = store->takes_turns ? system_nanoseconds() : 0;
    return true;
}

static bool is_turn_over(const struct follower *follower)
{
    int64_t now = system_nanoseconds();

    return now - follower->turn_used >= IDLE_TURN || now - follower->turn_began >= LONGEST_TURN;
}

static bool end_turn(struct follower *follower)
{
    struct store *store = store_of(follower);
    bool ok = store->halted ? true : store_sync(store);

    follower->next_turn = system_nanoseconds() + PAUSE;
    return ok;
}

bool follower_rest(struct follower *follower)
{
    struct store *store = store_of(follower);
    struct medium *medium = store->medium;

    if (store->halted && !store->journal.size)
        follower->at_rest = UNLOCKED;
    if (medium->lock == follower->at_rest)
        return true;

    bool has_turn = store->takes_turns && medium->lock == LOCKED_TO_WRITE;
    if (has_turn && !is_turn_over(follower))
        return true;

    bool ok = has_turn ? end_turn(follower) : true;
    if (!store->journal.size)
        medium_lock(medium, follower->at_rest, 0);
    return ok;
}

void follower_stop(struct follower *follower)
{
    if (!follower->image)
        return;

    watch_stop_listening(store_of(follower)->watch);

    /* Our own programs still wait, as they would take the journal for a crash's. */
    struct medium *medium = store_of(follower)->medium;
    if (medium->lock == LOCKED_TO_WRITE)
        medium_lock(medium, RESERVED, 0);
}

bool follower_has_work(const struct follower *follower)
{
    const struct store *store = store_of(follower);
    bool has_lock_to_give_up =
        store->takes_turns && !store->halted && store->medium->lock != UNLOCKED;

    return store->is_stale || has_lock_to_give_up;
}
