/** Bundles the benchmarks into bench/build. They import the product from dist, so they measure the code that ships. */
import { dirname, relative, resolve } from 'node:path';
import { defineConfig } from 'rolldown';

const here = import.meta.dirname;
const source = resolve(here, '../src');

export default defineConfig({
  input: {
    main: `${here}/main.ts`,
    generator: `${here}/resilience/generator.ts`,
    'stall-probe': `${here}/scale/stall-probe.ts`,
  },
  platform: 'node',
  logLevel: 'warn',
  output: { dir: `${here}/build` },
  plugins: [
    {
      name: 'product-from-dist',
      resolveId(id: string, importer?: string) {
        if (!importer) return null;
        if (!id.startsWith('.')) return { id, external: true };
        const path = relative(source, resolve(dirname(importer), id));
        return path.startsWith('..')
          ? null
          : { id: `../../dist/${path.replace(/\.ts$/, '.js')}`, external: 'absolute' };
      },
    },
  ],
});
