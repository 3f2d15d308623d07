/** A compiled BPF object, loaded into the kernel. */
import { promisify } from 'node:util';
import koffi from 'koffi';
import { BpfMap } from './bpf-map.ts';
import { explainRefusal } from './bpf-permissions.ts';
import { BpfProgram } from './bpf-program.ts';
import { readBtf } from './btf.ts';
import { encode, integer, type Layout, Layouts } from './layout.ts';
import { attempt, libbpf } from './libbpf.ts';
import { lastError, words } from './libc.ts';

export interface Declaration {
  readonly name: string;
  readonly capacity: number;
  /** Describes the layouts of its key and value. */
  readonly signature: string;
}

export interface LoadOptions {
  /** Loads nothing until `loadInBackground` is called. */
  readonly later?: boolean;
  /** Which of the programs to load, if not all. */
  readonly wants?: (program: string) => boolean;
  /** Returns the descriptor of an existing map to use in place of a new one. */
  readonly reuse?: (map: Declaration) => number | undefined;
  /** New capacities, by map name. */
  readonly sizes?: Readonly<Record<string, number>>;
  /** Read-only globals, by the name that their struct and section share. */
  readonly constants?: Readonly<Record<string, object>>;
  readonly typedefs?: Readonly<Record<string, Layout>>;
  /** Value layouts by map name, for the maps whose values have no BTF. */
  readonly values?: Readonly<Record<string, Layout>>;
}

export class BpfObject {
  readonly layouts: Layouts;
  readonly maps = new Map<string, BpfMap>();
  readonly signatures = new Map<string, string>();
  private readonly declared: { name: string; map: bigint; key: Layout; value: Layout }[] = [];
  private readonly handle: bigint;

  constructor(
    path: string,
    { sizes = {}, constants = {}, typedefs = {}, values = {}, reuse, later, wants }: LoadOptions = {},
  ) {
    const handle = libbpf.open(path, null);
    if (!handle) throw lastError(`opening ${path}`);
    this.handle = handle;
    const length = words(0);
    const raw = libbpf.rawBtf(libbpf.btf(handle), length);
    this.layouts = new Layouts(readBtf(Buffer.from(new Uint8Array(koffi.view(raw, length.readUInt32LE())))), typedefs);

    // Read the layouts now: on loading, libbpf clears the type IDs of maps for which the kernel takes no BTF.
    const { declared } = this;
    for (let map = libbpf.nextMap(handle, null); map; map = libbpf.nextMap(handle, map)) {
      // A global variable is a map named after its section, and holds the struct of that name.
      const section = libbpf.mapName(map);
      const name = section.replace(/^\.data\./, '');
      const layoutOf = (id: number): Layout => (id ? this.layouts.byId(id) : integer(4));
      const constant = section.replace(/^\.rodata\./, '');
      if (constants[constant]) {
        const bytes = encode(this.layouts.struct(constant), constants[constant]);
        attempt(`setting ${section}`, () => libbpf.setInitialValue(map, bytes, bytes.length));
      }
      if (name.includes('.')) continue;
      if (sizes[name]) libbpf.resize(map, sizes[name]);
      const types = name === section ? [libbpf.keyType(map), libbpf.valueType(map)] : [this.layouts.idOf(name)];
      const signature = types.map((id) => this.layouts.signature(id)).join(' ');
      this.signatures.set(name, signature);
      const key = this.layouts.has(`${name}_key`) ? this.layouts.struct(`${name}_key`) : layoutOf(libbpf.keyType(map));
      declared.push({
        name,
        map,
        key,
        value: name === section ? (values[name] ?? layoutOf(libbpf.valueType(map))) : this.layouts.struct(name),
      });
      // This comes last, since libbpf then takes over the type IDs of the existing map, which another build made.
      const existing = reuse?.({ name, signature, capacity: libbpf.capacity(map) });
      if (existing !== undefined) attempt(`adopting the map ${name}`, () => libbpf.reuse(map, existing));
    }
    for (let program = libbpf.nextProgram(handle, null); program; program = libbpf.nextProgram(handle, program))
      libbpf.setAutoload(program, wants?.(libbpf.programName(program)) ?? true);
    if (!later) this.finish(() => libbpf.load(handle));
  }

  /** Verifying takes long enough to make a Hello late, so this one call is made on another thread. */
  async loadInBackground(): Promise<this> {
    const result = await promisify(
      (libbpf.load as unknown as { async: (handle: bigint, done: (error: Error, result: number) => void) => void })
        .async,
    )(this.handle);
    this.finish(() => result);
    return this;
  }

  private finish(load: () => number): void {
    try {
      attempt('loading the BPF programs', load);
    } catch (error) {
      this.close();
      throw explainRefusal(error);
    }
    for (const { name, map, key, value } of this.declared)
      this.maps.set(name, new BpfMap(name, libbpf.mapFd(map), key, value));
  }

  map<Key, Value>(name: string): BpfMap<Key, Value> {
    const map = this.maps.get(name);
    if (!map) throw new Error(`the BPF object has no map ${name}`);
    return map as BpfMap<Key, Value>;
  }

  program(name: string): BpfProgram {
    const program = libbpf.findProgram(this.handle, name);
    if (!program) throw new Error(`the BPF object has no program ${name}`);
    return new BpfProgram(name, libbpf.programFd(program));
  }

  /** Attaches a tracing program to the function that its section names. Returns a function that detaches it. */
  trace(name: string): () => void {
    const program = libbpf.findProgram(this.handle, name);
    const link = program && libbpf.attach(program);
    if (!link) throw lastError(`attaching ${name}`);
    return () => libbpf.destroyLink(link);
  }

  /** Closes our descriptors. Attached programs keep running, and keep their maps. */
  close(): void {
    for (const map of this.maps.values()) map.fd = -1;
    libbpf.close(this.handle);
  }
}
