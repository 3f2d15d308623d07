/** Graphviz, compiled to WebAssembly. */
import { instance } from '@viz-js/viz';
import { FONT } from './dot.ts';

export async function svgOf(dot: string): Promise<string> {
  const viz = await instance();
  try {
    return viz
      .renderString(dot, { format: 'svg' })
      .replaceAll(`font-family="${FONT}"`, `font-family="${FONT},Verdana,sans-serif"`);
  } catch (error) {
    throw new Error(`Graphviz cannot lay this campus out (${(error as Error).message.trim()}); try another --layout`);
  }
}
