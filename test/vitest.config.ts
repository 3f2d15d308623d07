import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

/** What `scripts/test --unit` runs. These tests need neither root nor a build. */
const unit = defineConfig({
  test: {
    ...limits,
    include: ['test/{wire,config,ports,cli,routing,campus,bench,daemon,mutation}/*.test.ts'],
    exclude: [
      // Too slow.
      'test/campus/random*.test.ts',
      // These need root, to load the programs and to write under /run.
      'test/daemon/{names,handover}.test.ts',
    ],
    pool: 'forks',
    maxWorkers: 2,
    // Files share a process, so that each module is loaded and optimised only once.
    isolate: false,
  },
});

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** `scripts/test` gives the tests what it has built in place of the source, which Node runs faster than Vitest's modules. */
const built = {
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\/(.*)\.ts$/, replacement: `${ROOT}dist/$1.js` }] },
  test: { ...limits, server: { deps: { external: [new RegExp(`^${ROOT.replace(/\W/g, '\\$&')}dist/`)] } } },
};
const CARRIER = 'test/xdp/carrier.test.ts';

const everything = (base) =>
  defineConfig({
    test: {
      pool: 'forks',
      projects: [
        // These files share two processes, so that modules and BPF programs are loaded, and code optimised, only once.
        {
          ...base,
          test: {
            ...base.test,
            name: 'shared',
            include: ['test/{wire,config,ports,cli,routing,campus,inspect,bench,xdp,mutation}/*.test.ts'],
            exclude: [CARRIER],
            isolate: false,
            maxWorkers: 2,
            sequence: { groupOrder: 0 },
          },
        },
        // Each of these has a process of its own, since it changes its network namespace or replaces parts of the product.
        {
          ...base,
          test: {
            ...base.test,
            name: 'isolated',
            include: ['test/{daemon,mixed,fuzz,install}/*.test.ts', CARRIER],
            maxWorkers: 2,
            sequence: { groupOrder: 0 },
          },
        },
        // After the others, so that they do not starve real daemons of the CPU.
        {
          ...base,
          test: {
            ...base.test,
            name: 'netns',
            include: ['test/netns/*.test.ts'],
            maxWorkers: 3,
            sequence: { groupOrder: 1 },
          },
        },
      ],
    },
  });

/** What `scripts/test-migration` runs. */
const migration = defineConfig({ test: { ...limits, include: ['test/migration/*.test.ts'] } });

export default defineConfig(
  ({ mode }) => ({ unit, migration, built: everything(built) })[mode] ?? everything({ test: limits }),
);
