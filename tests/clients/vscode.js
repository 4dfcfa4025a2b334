// The protocol through the library that VS Code's extensions use.

const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const rpc = require('vscode-jsonrpc/node');

async function main() {
  const server = spawn('bmgd', ['stdio']);
  const connection = rpc.createMessageConnection(server.stdout, server.stdin);
  let onBatch;
  connection.onNotification('search/matches', (batch) => onBatch(batch.matches));
  connection.listen();
  assert.equal((await connection.sendRequest('initialize', {})).protocolVersion, 1);

  const lines = [];
  onBatch = (matches) => lines.push(...matches);
  const buffers = { 'src/a b.rs': '\n😀 unsaved needle' };
  const result = await connection.sendRequest('search', { pattern: 'needle', buffers });
  assert.deepEqual(result, { matches: 2, files: 2, truncated: false, errors: [] });
  assert.deepEqual(
    lines.map(({ path, line, text, ranges: [{ start, end }] }) => [path, line, start, text.slice(start, end)]),
    [['notes.txt', 2, 3, 'needle'], ['src/a b.rs', 2, 11, 'needle']],
  );

  const source = new rpc.CancellationTokenSource();
  onBatch = () => source.cancel();
  await assert.rejects(connection.sendRequest('search', { pattern: 'line' }, source.token), { code: -32800 });

  const ended = once(server, 'exit');
  await connection.sendRequest('shutdown');
  await connection.sendNotification('exit');
  assert.deepEqual(await ended, [0, null]);
  console.log('ok');
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
