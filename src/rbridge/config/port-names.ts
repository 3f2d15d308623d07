/** How ports are named: by an interface's name or altname, or by a pattern such as `tap*`. */
import picomatch from 'picomatch';
import { suggest } from './document.ts';
import { isInterfaceName, scalar } from './values.ts';

/** ALTIFNAMSIZ, less the terminator. */
const MAX_ALTNAME_BYTES = 127;

export const PORT_NAME = `an interface's name or altname, of 1 to ${MAX_ALTNAME_BYTES} characters without spaces, slashes or colons`;

export function isPortName(text: string): boolean {
  return isInterfaceName(text, MAX_ALTNAME_BYTES);
}

export const portName = scalar(PORT_NAME, (text) => (isPortName(text) ? text : undefined));

export function isPattern(name: string): boolean {
  return /[*?[]/.test(name);
}

const GLOB = { dot: true, nobrace: true, noextglob: true, nonegate: true, posix: true, literalBrackets: false };
const MAX_COMPILED = 1024;
const compiled = new Map<string, (name: string) => boolean>();

/** Whether a name is the one wanted, or fits it if that is a pattern with the shell's `*`, `?` and `[...]`. */
export function matchesName(wanted: string, name: string): boolean {
  if (!isPattern(wanted)) return wanted === name;
  if (compiled.size > MAX_COMPILED) compiled.clear();
  const matches = compiled.get(wanted) ?? picomatch(wanted.replace(/[()|+]/g, '\\$&'), GLOB);
  compiled.set(wanted, matches);
  return matches(name);
}

/** The complaint for a key that refers to a port which the file does not have. */
export function notAPort(name: string, ports: readonly { readonly name: string }[]): string {
  const names = ports.map((port) => port.name);
  return `"${name}" is not a port; ${names.length > 0 ? suggest(name, names) : 'list it under "ports"'}`;
}
