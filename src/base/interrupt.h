/* Ending a program early without leaving work half done. The library handles no signals: a program
 * that does calls interrupt_request(), and without that call nothing here has any effect. */
#pragma once

#include "base/error.h"

/* Calls `end`, which must not return, as soon as nothing is deferring it: perhaps at once. Until
 * then interrupt_check() fails, so that the work in hand is undone. Safe in a signal handler. */
void interrupt_request(void (*end)(void));

bool interrupt_is_pending(void);

/* Fails with EINTR if an interrupt is pending. Long work and waits ask this; undoing does not. */
bool interrupt_check(struct error *error);

/* These bracket the life of something that must not be left behind, and may nest. The last
 * interrupt_allow() does not return if an interrupt is pending. */
void interrupt_defer(void);
void interrupt_allow(void);
