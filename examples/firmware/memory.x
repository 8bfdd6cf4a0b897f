/* The board has 4 MiB of each. These are the sizes of a modest microcontroller. */
MEMORY {
    FLASH : ORIGIN = 0x00000000, LENGTH = 512K
    RAM   : ORIGIN = 0x20000000, LENGTH = 256K
}
