#!/usr/bin/env node
import { fileURLToPath } from 'node:url';
import { execute, settings } from '../dist/cli/oclif.js';

// Always run what was built, whatever NODE_ENV says.
settings.enableAutoTranspile = false;
// Or oclif would look for plugins in the home directory, which the service may not read.
await execute({ loadOptions: { root: fileURLToPath(import.meta.url), userPlugins: false } });
