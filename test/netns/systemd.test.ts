import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { notifyReady } from '../../src/daemon/systemd.ts';
import { libc, MSG_DONTWAIT, SOCK_CLOEXEC } from '../../src/linux/libc.ts';
import { inNamespace, Network, temporaryDirectory, uniqueName, until } from '../support/network.ts';
import { wrapped } from '../support/wrapper.ts';

/** Gives a function that returns every datagram so far. */
function listen(name) {
  const fd = libc.socket(1, 2 | SOCK_CLOEXEC, 0);
  const address = Buffer.from(`\x01\0${name.startsWith('@') ? `\0${name.slice(1)}` : `${name}\0`}`);
  expect(libc.bind(fd, address, address.length)).toBe(0);
  onTestFinished(() => libc.close(fd));
  const [heard, bytes] = [[], Buffer.alloc(256)];
  return () => {
    for (;;) {
      const length = libc.recv(fd, bytes, bytes.length, MSG_DONTWAIT);
      if (length < 0) return heard;
      heard.push(bytes.toString('utf8', 0, length));
    }
  };
}

function start(env) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const warnings = [];
  return { warnings, stop: notifyReady({ warn: (_, message) => warnings.push(message) }, env) };
}

test('a daemon says that it is ready once it answers, then alive, then stopping', async () => {
  const net = await Network.build('a-h1');
  const heard = inNamespace(net.namespace('a'), () => listen('@notify'));
  const executable = wrapped('env', 'NOTIFY_SOCKET=@notify', 'WATCHDOG_USEC=400000');
  expect((await net.exec('a', executable, ...net.runArguments('a'), 'absent')).code).toBe(1);
  expect(heard()).toEqual([]);
  net.start('a', undefined, executable);
  await until(() => expect(heard()[0]).toBe('READY=1'));
  expect((await net.status('a')).rbridges).toBe(1);
  await until(() => expect(heard().length).toBeGreaterThan(2));
  expect(await net.stop('a')).toBe(0);
  expect(heard().join(' ')).toMatch(/^READY=1( WATCHDOG=1)+ STOPPING=1$/);
});

test('the heartbeat comes at half the watchdog time, and ends with the daemon', () => {
  const path = join(temporaryDirectory(), 'notify');
  const heard = listen(path);
  const { stop, warnings } = start({ NOTIFY_SOCKET: path, WATCHDOG_USEC: '10000000', WATCHDOG_PID: `${process.pid}` });
  vi.advanceTimersByTime(4999);
  expect(heard()).toEqual(['READY=1']);
  vi.advanceTimersByTime(1);
  stop();
  vi.advanceTimersByTime(20_000);
  expect([heard(), warnings]).toEqual([['READY=1', 'WATCHDOG=1', 'STOPPING=1'], []]);
});

test.for([
  [{}, []],
  [{ WATCHDOG_USEC: '1000000', WATCHDOG_PID: `${process.pid + 1}` }, []],
  [{ WATCHDOG_USEC: 'soon' }, [expect.stringContaining('WATCHDOG_USEC is "soon"')]],
])('there is no heartbeat with %j', ([env, expected]) => {
  const name = `@${uniqueName()}`;
  const heard = listen(name);
  const { warnings } = start({ NOTIFY_SOCKET: name, ...env });
  vi.advanceTimersByTime(2000);
  expect([heard(), warnings]).toEqual([['READY=1'], expected]);
});

test('a socket that is absent or badly named gets one warning, and stops nothing', () => {
  for (const [name, cause] of [
    [join(temporaryDirectory(), 'absent'), 'ENOENT'],
    ['relative', 'expected a path or an @name'],
    [`@${'x'.repeat(108)}`, 'up to 108 bytes'],
  ]) {
    const { stop, warnings } = start({ NOTIFY_SOCKET: name, WATCHDOG_USEC: '1000000' });
    vi.advanceTimersByTime(2000);
    stop();
    expect(warnings).toEqual([expect.stringContaining(cause)]);
  }
});
