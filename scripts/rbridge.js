#!/usr/bin/env node
import { execute, settings } from '@oclif/core';

// Always run what was built, whatever NODE_ENV says.
settings.enableAutoTranspile = false;
await execute({ dir: import.meta.url });
