/** The system's libbpf. Its calls return a negative errno, and its option structs start with their own size. */
import koffi from 'koffi';
import { SystemError } from './errors.ts';
import { libc, readString, words } from './libc.ts';

function loadLibrary(): ReturnType<typeof koffi.load> {
  try {
    return koffi.load('libbpf.so.1');
  } catch (cause) {
    throw new Error('libbpf.so.1 is not installed: on Debian and Ubuntu, run `apt install libbpf1`', { cause });
  }
}

const library = loadLibrary();
type Pointer = bigint;

function bind<Arguments extends unknown[], Result = number>(prototype: string): (...values: Arguments) => Result {
  return library.func(prototype) as (...values: Arguments) => Result;
}

export const libbpf = {
  open: bind<[string, null], Pointer | null>('void *bpf_object__open_file(const char *, void *)'),
  load: bind<[Pointer]>('int bpf_object__load(void *)'),
  close: bind<[Pointer], void>('void bpf_object__close(void *)'),
  btf: bind<[Pointer], Pointer>('void *bpf_object__btf(void *)'),
  rawBtf: bind<[Pointer, Buffer], Pointer>('void *btf__raw_data(void *, void *)'),
  findProgram: bind<[Pointer, string], Pointer | null>('void *bpf_object__find_program_by_name(void *, const char *)'),
  nextProgram: bind<[Pointer, Pointer | null], Pointer | null>('void *bpf_object__next_program(void *, void *)'),
  programName: bind<[Pointer], string>('const char *bpf_program__name(void *)'),
  setAutoload: bind<[Pointer, boolean]>('int bpf_program__set_autoload(void *, bool)'),
  programFd: bind<[Pointer]>('int bpf_program__fd(void *)'),
  nextMap: bind<[Pointer, Pointer | null], Pointer | null>('void *bpf_object__next_map(void *, void *)'),
  mapName: bind<[Pointer], string>('const char *bpf_map__name(void *)'),
  mapFd: bind<[Pointer]>('int bpf_map__fd(void *)'),
  keyType: bind<[Pointer]>('uint32_t bpf_map__btf_key_type_id(void *)'),
  valueType: bind<[Pointer]>('uint32_t bpf_map__btf_value_type_id(void *)'),
  resize: bind<[Pointer, number]>('int bpf_map__set_max_entries(void *, uint32_t)'),
  capacity: bind<[Pointer]>('uint32_t bpf_map__max_entries(void *)'),
  reuse: bind<[Pointer, number]>('int bpf_map__reuse_fd(void *, int)'),
  setInitialValue: bind<[Pointer, Buffer, number]>('int bpf_map__set_initial_value(void *, const void *, size_t)'),
  createMap: bind<[number, string, number, number, number, null]>(
    'int bpf_map_create(int, const char *, uint32_t, uint32_t, uint32_t, void *)',
  ),
  lookup: bind<[number, Buffer, Buffer]>('int bpf_map_lookup_elem(int, const void *, void *)'),
  update: bind<[number, Buffer, Buffer, number]>('int bpf_map_update_elem(int, const void *, const void *, uint64_t)'),
  delete: bind<[number, Buffer]>('int bpf_map_delete_elem(int, const void *)'),
  nextKey: bind<[number, Buffer | null, Buffer]>('int bpf_map_get_next_key(int, const void *, void *)'),
  lookupBatch: bind<[number, Buffer | null, Buffer, Buffer, Buffer, Buffer, null]>(
    'int bpf_map_lookup_batch(int, void *, void *, void *, void *, void *, void *)',
  ),
  updateBatch: bind<[number, Buffer, Buffer, Buffer, null]>(
    'int bpf_map_update_batch(int, const void *, const void *, void *, void *)',
  ),
  info: bind<[number, Buffer, Buffer]>('int bpf_obj_get_info_by_fd(int, void *, void *)'),
  mapById: bind<[number]>('int bpf_map_get_fd_by_id(uint32_t)'),
  pin: bind<[number, string]>('int bpf_obj_pin(int, const char *)'),
  openPinned: bind<[string]>('int bpf_obj_get(const char *)'),
  programById: bind<[number]>('int bpf_prog_get_fd_by_id(uint32_t)'),
  testRun: bind<[number, Buffer]>('int bpf_prog_test_run_opts(int, void *)'),
  possibleCpus: bind<[]>('int libbpf_num_possible_cpus()'),
  attachXdp: bind<[number, number, number, null]>('int bpf_xdp_attach(int, int, uint32_t, void *)'),
  attach: bind<[Pointer], Pointer | null>('void *bpf_program__attach(void *)'),
  destroyLink: bind<[Pointer]>('int bpf_link__destroy(void *)'),
  createHook: bind<[Buffer]>('int bpf_tc_hook_create(void *)'),
  destroyHook: bind<[Buffer]>('int bpf_tc_hook_destroy(void *)'),
  attachTc: bind<[Buffer, Buffer]>('int bpf_tc_attach(const void *, void *)'),
  queryTc: bind<[Buffer, Buffer]>('int bpf_tc_query(const void *, void *)'),
  detachTc: bind<[Buffer, Buffer]>('int bpf_tc_detach(const void *, const void *)'),
  newRing: bind<[number, Pointer, null, null], Pointer | null>('void *ring_buffer__new(int, void *, void *, void *)'),
  consumeRing: bind<[Pointer]>('int ring_buffer__consume(void *)'),
  freeRing: bind<[Pointer], void>('void ring_buffer__free(void *)'),
};

const WARNING = 0;
let warnings = '';

// libbpf passes on the kernel's explanations only by printing them.
bind<[Pointer], Pointer>('void *libbpf_set_print(void *)')(
  koffi.register(
    (level: number, format: Pointer, list: Pointer): number => {
      if (level !== WARNING) return 0;
      const text = Buffer.alloc(1 << 20);
      libc.vsnprintf(text, text.length, format, list);
      warnings = (warnings + readString(text)).slice(-2000);
      return 0;
    },
    koffi.pointer(koffi.proto('int', ['int', 'void *', 'void *'])),
  ),
);

/** Makes a libbpf call. If it fails, throws an error that includes the warnings that libbpf printed. */
export function attempt(what: string, call: () => number): number {
  warnings = '';
  const result = call();
  if (result >= 0) return result;
  throw new SystemError(
    what,
    -result,
    warnings.replaceAll(/libbpf: (Kernel error message: )?/g, '').trim() || undefined,
  );
}

/** Builds an options struct of `size` bytes. `fields` are the 32-bit words that follow its `sz` field. */
export function options(size: number, ...fields: number[]): Buffer {
  return Buffer.concat([words(size, 0, ...fields)], size);
}

/** `struct bpf_map_info` or `struct bpf_prog_info`. */
export function infoOf(fd: number): Buffer {
  const info = Buffer.alloc(88);
  attempt('describing a BPF object', () => libbpf.info(fd, info, words(info.length)));
  return info;
}
