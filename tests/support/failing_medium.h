/* A host's disk that fails or loses power at a chosen write or sync. */
#pragma once

#include "block/store/medium.h"

enum fault {
    FAULT_POWER_CUT,  /* any of the sectors that were not synced may be lost */
    FAULT_KILL,       /* the program ends within a write, and the host keeps all before it */
    FAULT_ONE_ERROR,  /* one call fails, perhaps halfway */
    FAULT_DISK_FAILS, /* so do all later ones */
    FAULTS,
};

struct failing_file {
    struct buffer seen;   /* what a read gives */
    struct buffer stable; /* what was last synced */
    struct buffer log;    /* the writes since */
    bool exists, name_is_stable;
};

struct failing_medium {
    struct medium medium;
    struct failing_file files[2];
    enum fault fault;
    size_t calls, fatal_call; /* counted from 1; 0 is never */
    bool drops_journal;       /* to show that the tests would notice */
};

void failing_medium_start(struct failing_medium *self, struct span image, struct error *error);
void failing_medium_copy(struct failing_medium *self, const struct failing_medium *from);
void failing_medium_free(struct failing_medium *self);

static inline bool failing_medium_has_failed(const struct failing_medium *self)
{
    return self->fatal_call && self->calls >= self->fatal_call;
}

/* Brings the host back, with what the fault left on its disk. */
void failing_medium_restart(struct failing_medium *self, uint64_t seed);
