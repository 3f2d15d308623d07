/**
 * What we use of oclif. scripts/build bundles the library into this module's output, because finding and reading its
 * 200 files would take a third of the time of a `show` command.
 */
import { execute as executeOclif } from '@oclif/core';
import { reportOutputError } from './output-error.ts';

export { Args, Command, Errors, Flags, type Interfaces, settings } from '@oclif/core';

/** oclif prints help and the version without running a command, and its own handler of write errors prints a stack trace. */
export function execute(options: Parameters<typeof executeOclif>[0]): Promise<unknown> {
  process.stdout
    .removeAllListeners('error')
    .once('error', reportOutputError)
    .on('error', () => {});
  return executeOclif(options);
}
