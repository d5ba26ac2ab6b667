import { writeFileSync } from 'node:fs';
import { declarations, DECLARATIONS_FILE } from './declarations.js';
import { generatedFiles } from './reference.js';

const files = { ...generatedFiles(), [DECLARATIONS_FILE]: await declarations() };
for (const [path, text] of Object.entries(files)) writeFileSync(path, text);
