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

const everything = defineConfig({
  test: {
    // Each file needs a process of its own, since some change their network namespace.
    pool: 'forks',
    projects: [
      {
        test: {
          ...limits,
          name: 'memory',
          include: [
            'test/{wire,config,ports,cli,routing,campus,inspect,bench,daemon,xdp,mixed,fuzz,mutation,install}/*.test.ts',
          ],
          maxWorkers: 2,
          sequence: { groupOrder: 0 },
        },
      },
      // After the others, so that they do not starve real daemons of the CPU.
      {
        test: {
          ...limits,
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

export default defineConfig(({ mode }) => ({ unit, migration })[mode] ?? everything);
