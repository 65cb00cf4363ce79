/* A plugin for qemu-user that counts what the guest does, in all its threads.
 *
 * Once the first picture has been read, and at each write to standard output, it adds a line to the file that its first
 * argument, out=PATH, names: the instructions so far, the bytes loaded and stored, and the bytes that a direct-mapped
 * cache of 512 kB had to fetch. Counting bytes is slow, and is done only with a second argument, traffic=on.
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Debian ships no header for plugins, so the calls that this one needs are declared here. */
typedef uint64_t plugin_id;
struct block;
struct instruction;
enum { NO_REGISTERS = 0, LOADS_AND_STORES = 3 };

size_t qemu_plugin_tb_n_insns(const struct block *);
struct instruction *qemu_plugin_tb_get_insn(const struct block *, size_t);
unsigned qemu_plugin_mem_size_shift(uint32_t);
void qemu_plugin_register_vcpu_tb_trans_cb(plugin_id, void (*)(plugin_id, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_mem_cb(struct instruction *, void (*)(unsigned, uint32_t, uint64_t, void *), int, int,
                                      void *);
void qemu_plugin_register_vcpu_syscall_cb(plugin_id, void (*)(plugin_id, unsigned, int64_t, uint64_t, uint64_t,
                                                              uint64_t, uint64_t, uint64_t, uint64_t, uint64_t,
                                                              uint64_t));
void qemu_plugin_register_vcpu_syscall_ret_cb(plugin_id, void (*)(plugin_id, unsigned, int64_t, int64_t));

int qemu_plugin_version = 1;

enum { MAX_THREADS = 64, LINE_BYTES = 64, CACHE_LINES = 512 * 1024 / LINE_BYTES };
/* The probe reads video with preadv2, or preadv where QEMU lacks that, and no picture is smaller than this. */
enum { PICTURE_BYTES = 300000 };

static struct {
    _Alignas(LINE_BYTES) uint64_t instructions;
    uint64_t accessed, fetched;
} threads[MAX_THREADS];
static uint64_t cache[CACHE_LINES];
static int64_t preadv_call, preadv2_call, write_call;
static int with_traffic, started;
static FILE *out;

static void on_block(unsigned thread, void *length)
{
    threads[thread % MAX_THREADS].instructions += (uintptr_t)length;
}

static void on_access(unsigned thread, uint32_t access, uint64_t address, void *unused)
{
    uint64_t line = address / LINE_BYTES;
    threads[thread % MAX_THREADS].accessed += 1u << qemu_plugin_mem_size_shift(access);
    if (cache[line % CACHE_LINES] != line) {
        cache[line % CACHE_LINES] = line;
        threads[thread % MAX_THREADS].fetched += LINE_BYTES;
    }
}

static void on_translation(plugin_id id, struct block *block)
{
    size_t length = qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_block, NO_REGISTERS, (void *)length);
    for (size_t at = 0; with_traffic && at < length; at++)
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(block, at), on_access, NO_REGISTERS, LOADS_AND_STORES,
                                         NULL);
}

static void write_counts(void)
{
    uint64_t instructions = 0, accessed = 0, fetched = 0;
    for (int each = 0; each < MAX_THREADS; each++) {
        instructions += threads[each].instructions;
        accessed += threads[each].accessed;
        fetched += threads[each].fetched;
    }
    fprintf(out, "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", instructions, accessed, fetched);
    fflush(out);
}

static void on_call(plugin_id id, unsigned thread, int64_t call, uint64_t descriptor, uint64_t a2, uint64_t a3,
                    uint64_t a4, uint64_t a5, uint64_t a6, uint64_t a7, uint64_t a8)
{
    if (started && call == write_call && descriptor == 1)
        write_counts();
}

static void on_return(plugin_id id, unsigned thread, int64_t call, int64_t result)
{
    if (!started && (call == preadv_call || call == preadv2_call) && result >= PICTURE_BYTES) {
        started = 1;
        write_counts();
    }
}

/* QEMU's description of itself begins with the name of the guest's architecture. */
int qemu_plugin_install(plugin_id id, const char *const *target, int argc, char **argv)
{
    if (argc < 1 || strncmp(argv[0], "out=", 4) || !(out = fopen(argv[0] + 4, "w")))
        return -1;
    with_traffic = argc > 1;
    preadv_call = strcmp(*target, "aarch64") ? 361 : 69;
    preadv2_call = strcmp(*target, "aarch64") ? 392 : 286;
    write_call = strcmp(*target, "aarch64") ? 4 : 64;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_vcpu_syscall_cb(id, on_call);
    qemu_plugin_register_vcpu_syscall_ret_cb(id, on_return);
    return 0;
}
