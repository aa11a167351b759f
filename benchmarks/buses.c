/* Many I2C buses for a process under test, and a journal of its transfers and of the audio that it reads.
 *
 * /dev/i2c-N is served by $BENCH_BUSES/N.so, which is one build of the rig's plain_i2c.c with registers of its own.
 * The journal is the mapped file $BENCH_JOURNAL, so that an entry costs no system call. journal.py reads it.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { DESCRIPTORS = 1024, AUDIO = 255 };
typedef int Open(const char *, int, ...), Ioctl(int, unsigned long, ...);

struct entry {
    double time;
    int32_t thread, length; /* bytes written, or samples of audio; 0 for a read of the bus */
    uint8_t bus, address, first, data[37];
};

static struct { uint64_t count; struct entry entries[]; } *journal;
static struct { Ioctl *ioctl; uint8_t bus, address; } opened[DESCRIPTORS];
static uint64_t room;

__attribute__((constructor)) static void map_journal(void) {
    int file = open(getenv("BENCH_JOURNAL"), O_RDWR);
    off_t size = lseek(file, 0, SEEK_END);
    journal = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (journal == MAP_FAILED) perror("BENCH_JOURNAL"), exit(1);
    room = (size - sizeof *journal) / sizeof(struct entry);
    close(file);
}

static void note(int bus, int address, int first, const uint8_t *data, int length) {
    static __thread int thread;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!thread) thread = gettid();
    uint64_t place = __atomic_fetch_add(&journal->count, 1, __ATOMIC_RELAXED);
    if (place >= room || (data && length > (int)sizeof journal->entries->data)) abort();
    struct entry *entry = &journal->entries[place];
    *entry = (struct entry){now.tv_sec + now.tv_nsec / 1e9, thread, length, bus, address, first, {0}};
    if (data) memcpy(entry->data, data, length);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int), bus;
    va_end(rest);
    if (sscanf(path, "/dev/i2c-%d", &bus) != 1) return ((Open *)dlsym(RTLD_NEXT, "open64"))(path, flags, mode);
    char name[4096];
    snprintf(name, sizeof name, "%s/%d.so", getenv("BENCH_BUSES"), bus);
    void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    if (!library) abort(); /* a real bus must never be reached */
    int file = ((Open *)dlsym(library, "open64"))("/dev/i2c-9", flags, mode);
    if (file >= 0 && file < DESCRIPTORS) opened[file].ioctl = dlsym(library, "ioctl"), opened[file].bus = bus;
    return file;
}

int ioctl(int file, unsigned long request, ...) {
    static Ioctl *real;
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (!real) real = dlsym(RTLD_NEXT, "ioctl");
    if (request >> 8 != I2C_SMBUS >> 8 || file < 0 || file >= DESCRIPTORS || !opened[file].ioctl)
        return real(file, request, argument);

    int result = opened[file].ioctl(file, request, argument), bus = opened[file].bus;
    if (result < 0) return result;
    if (request == I2C_SLAVE) opened[file].address = (long)argument;
    if (request == I2C_SMBUS) {
        struct i2c_smbus_ioctl_data *call = argument;
        int is_block = call->size == I2C_SMBUS_I2C_BLOCK_DATA;
        uint8_t *data = call->data->block;
        if (call->read_write == I2C_SMBUS_WRITE)
            note(bus, opened[file].address, call->command, data + is_block, is_block ? data[0] : 1);
        else note(bus, opened[file].address, call->command, NULL, 0);
    }
    if (request == I2C_RDWR) {
        struct i2c_rdwr_ioctl_data *call = argument;
        for (struct i2c_msg *message = call->msgs; message < call->msgs + call->nmsgs; message++)
            if (message->flags & I2C_M_RD) note(bus, message->addr, 0, NULL, 0);
            else if (message->len > 1)
                note(bus, message->addr, message->buf[0], message->buf + 1, message->len - 1);
    }
    return result;
}

/* PortAudio reads each block from ALSA with this, just before it calls Python. */
long snd_pcm_readi(void *pcm, void *buffer, unsigned long samples) {
    static long (*real)(void *, void *, unsigned long);
    if (!real) real = dlsym(dlopen("libasound.so.2", RTLD_NOW | RTLD_NOLOAD), "snd_pcm_readi");
    long got = real(pcm, buffer, samples);
    if (got > 0) note(AUDIO, 0, 0, NULL, got);
    return got;
}
