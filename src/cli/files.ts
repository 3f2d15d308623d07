import { closeSync, openSync, readSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { MAX_FILE_BYTES } from '../rbridge/config/document.ts';

/** A configuration or lab file, which may be a pipe. Reading stops just past the limit, where the reader refuses it. */
export function readInput(path: string): Buffer {
  const bytes = Buffer.alloc(MAX_FILE_BYTES + 1);
  let length = 0;
  try {
    const fd = openSync(path, 'r');
    for (let read = -1; read !== 0; length += read) read = readSync(fd, bytes, length, bytes.length - length, null);
    closeSync(fd);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new Error(`cannot read ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
  return bytes.subarray(0, length);
}
