#!/usr/bin/env node
// This folder is CommonJS, since starting Node's loader of ES modules takes a good part of a short command's time.
const argv = process.argv.slice(2);
if (argv[0] === '--version' && argv.length === 1) {
  const { name, version } = require('../package.json');
  console.log(`${name}/${version} ${process.platform}-${process.arch} node-${process.version}`);
} else
  require('./code-cache.js')
    .loadProgram(argv)
    .start(argv, (url) => import(url));
