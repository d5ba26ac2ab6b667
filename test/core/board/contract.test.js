import { afterAll, beforeAll, describe } from 'vitest';
import { boardContract } from '../../support/contract.js';
import { startLocalIom } from '../../support/local-iom.js';

let iom, remote;
beforeAll(async () => {
  iom = await startLocalIom();
  remote = { sender: await iom.connect(0), receiver: await iom.connect(1) };
});
afterAll(() => iom.close());

describe('two software boards', () =>
  boardContract(() => ({ sender: iom.boards.get(0), receiver: iom.boards.get(1) })));
describe('one software board that hears itself', () =>
  boardContract(() => ({ sender: iom.boards.get(0), receiver: iom.boards.get(0) })));
describe('the DAQBIOS client', () => boardContract(() => remote));
