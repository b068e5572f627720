/* How a command ends on SIGINT, SIGTERM and SIGHUP. */
#pragma once

/* From now on each of them undoes the change in hand, and then kills the program as it would have.
 * One that is being ignored stays so. */
void signals_catch(void);
