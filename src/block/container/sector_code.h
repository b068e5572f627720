/* The three ways in which Apple's drives turn a sector into bytes that a disk can hold. Each takes
 * what follows the data mark, and fails unless the checksum is right. */
#pragma once

#include "block/device.h"

/* 5.25" disks of 13 sectors a track, and of 16. */
bool sector_decode_5_and_3(struct span nibbles, uint8_t bytes[SECTOR_SIZE]);
bool sector_decode_6_and_2(struct span nibbles, uint8_t bytes[SECTOR_SIZE]);

/* 3.5" disks. The tags are dropped. */
bool sector_decode_3_5(struct span nibbles, uint8_t bytes[BLOCK_SIZE]);

/* Fills `values` with the six bits that each nibble stands for. Fails on one that stands for none.
 */
bool sector_translate(struct span nibbles, struct span values);
