// Loads the program with the code that V8 compiled the last time that this command ran. A cache that is missing, stale,
// damaged or another user's is passed over, and one that cannot be written is done without.
const fs = require('node:fs');
const { dirname, join } = require('node:path');
const { Script } = require('node:vm');

/** The program's first line holds a hash of the rest. */
const BUILD_ID_BYTES = 40;
/** Words that are no command must not fill the folder, so there are only this many files. */
const SLOTS = 251;

function cachePath([first = '', second = '']) {
  const { AFDX_CACHE_DIR: own, XDG_CACHE_HOME: shared, HOME: home } = process.env;
  const folder = own || join(shared || join(home || require('node:os').homedir(), '.cache'), 'afdx');
  const isTopic = ['aevent', 'config', 'fault', 'iom', 'pcap', 'sim', 'vmap'].includes(first);
  let slot = 0;
  for (const char of isTopic ? first + second : first) slot = (31 * slot + char.charCodeAt(0)) % SLOTS;
  return join(folder, 'code', `${slot}.bin`);
}

/** V8 trusts the bytes that it is given. A file holds them twice, since comparing is quicker than loading a checksum's module. */
function readCache(path, key) {
  const fd = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  try {
    if (fs.fstatSync(fd).uid !== (process.getuid?.() ?? 0)) return undefined;
    const bytes = fs.readFileSync(fd);
    const size = (bytes.length - key.length) / 2;
    const code = bytes.subarray(0, size);
    return bytes.subarray(2 * size).equals(key) && code.equals(bytes.subarray(size, 2 * size)) ? code : undefined;
  } finally {
    fs.closeSync(fd);
  }
}

function writeCache(path, key, script) {
  const draft = `${path}.${process.pid}`;
  fs.mkdirSync(dirname(path), { recursive: true });
  const fd = fs.openSync(draft, 'wx', 0o600);
  try {
    const code = script.createCachedData();
    fs.writeFileSync(fd, Buffer.concat([code, code, key]));
    fs.renameSync(draft, path);
  } finally {
    fs.closeSync(fd);
    fs.rmSync(draft, { force: true });
  }
}

function ifPossible(work) {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function loadProgram(argv) {
  const file = join(__dirname, '../dist/lib/program.cjs');
  if (!fs.existsSync(file)) {
    console.error('error: afdx has not been built\n  hint: run "npm install" in its folder');
    process.exit(70);
  }
  const source = fs.readFileSync(file, 'latin1');
  const key = Buffer.from(`${source.slice(0, BUILD_ID_BYTES)} ${process.version} ${process.arch}`);
  const path = ifPossible(() => cachePath(argv));
  const cachedData = ifPossible(() => readCache(path, key));
  const script = new Script(source, { filename: file, cachedData });
  // A run that failed, or only gave help, has compiled too little to be worth keeping.
  if ((!cachedData || script.cachedDataRejected) && !argv.includes('--help') && !argv.includes('-h'))
    process.once('exit', (status) => status <= 1 && ifPossible(() => writeCache(path, key, script)));
  const program = { exports: {} };
  script.runInThisContext()(program, require, file, dirname(file));
  return program.exports;
}

module.exports = { loadProgram };
