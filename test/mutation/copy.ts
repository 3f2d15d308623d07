/** A temporary copy of the checkout, in which files are changed, built and tested. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { escapeRegExp, type Mutant, mutate, pathOfSuite } from './mutants.ts';
import { typeErrorIn } from './type-check.ts';

export interface TestResult {
  readonly fullName: string;
  readonly status: string;
  readonly failureMessages: readonly string[];
}

const BUILT = ['dist', 'oclif.manifest.json'];
/** These suites run the compiled TypeScript. The others import the source, and need only the BPF object. */
const RUNS_DIST = /^(netns|inspect|install)\//;
/** Vitest cannot stop a test that never yields. */
const TIMEOUT_MS = 600_000;

function copyFiles(from: string, to: string, paths: readonly string[]): void {
  for (const path of paths.filter((each) => existsSync(join(from, each))))
    cpSync(join(from, path), join(to, path), { recursive: true, preserveTimestamps: true });
}

export class Copy {
  private readonly directory = mkdtempSync(join(tmpdir(), 'rbridge-mutants-'));
  readonly root = join(this.directory, 'tree');
  private readonly unchanged = join(this.directory, 'unchanged');
  private readonly closing = new AbortController();

  constructor(checkout: string) {
    const list = ['-c', `safe.directory=${checkout}`, 'ls-files', '-z', '--cached', '--others', '--exclude-standard'];
    const files = execFileSync('git', list, { cwd: checkout, encoding: 'utf8' }).split('\0').filter(Boolean);
    copyFiles(checkout, this.root, [...files, ...BUILT]);
    // One link for each package, so that Vite's caches are written here and not in the checkout.
    mkdirSync(join(this.root, 'node_modules'));
    for (const name of ['.bin', ...readdirSync(join(checkout, 'node_modules')).filter((each) => each[0] !== '.')])
      symlinkSync(join(checkout, 'node_modules', name), join(this.root, 'node_modules', name));
  }

  /** Returns the errors of a build that fails. */
  build(): Promise<string | undefined> {
    return this.run('scripts/build', []);
  }

  /** Makes the change, calls `use` with any error from building it, and puts everything back. */
  async withMutant<T>(mutant: Mutant, use: (buildError?: string) => Promise<T>): Promise<T> {
    const { root, unchanged } = this;
    const isTypeScript = mutant.file.endsWith('.ts');
    const rebuilds = !isTypeScript || RUNS_DIST.test(mutant.suite);
    const touched = [mutant.file, ...(rebuilds ? BUILT : [])];
    const path = join(root, mutant.file);
    copyFiles(root, unchanged, touched);
    writeFileSync(path, mutate(readFileSync(path, 'utf8'), mutant));
    const result = await use(rebuilds ? await this.build() : typeErrorIn(root, mutant.file));
    copyFiles(unchanged, root, touched);
    return result;
  }

  /** Runs the tests whose names contain any of `names`. `error` is set if the run failed, in a test or elsewhere. */
  async test(suite: string, names: readonly string[], bail = false): Promise<{ tests: TestResult[]; error?: string }> {
    const report = join(this.directory, 'report.json');
    rmSync(report, { force: true });
    const error = await this.run('node_modules/.bin/vitest', [
      'run',
      pathOfSuite(suite),
      '--config=test/vitest.config.ts',
      `--testNamePattern=${names.map(escapeRegExp).join('|')}`,
      `--bail=${Number(bail)}`,
      '--experimental.fsModuleCache',
      '--reporter=json',
      `--outputFile=${report}`,
    ]);
    const [file] = existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')).testResults : [];
    return { tests: file?.assertionResults ?? [], error: error && (file?.message || error) };
  }

  close(): void {
    this.closing.abort();
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 3 });
  }

  /** Returns what a command that fails has printed. */
  private async run(command: string, args: readonly string[]): Promise<string | undefined> {
    const child = spawn(join(this.root, command), args, {
      cwd: this.root,
      env: { ...process.env, NO_COLOR: '1' },
      timeout: TIMEOUT_MS,
      signal: this.closing.signal,
    });
    const [out, errors, [status, signal]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    return status === 0 ? undefined : `${errors}${out}`.trim() || `${command} ended with ${signal ?? status}`;
  }
}
