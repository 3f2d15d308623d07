/**
 * What we use of oclif. scripts/build bundles the library into this module's output, because finding and reading its
 * 200 files would take a third of the time of a `show` command.
 */
export { Args, Command, Errors, execute, Flags, type Interfaces, settings } from '@oclif/core';
