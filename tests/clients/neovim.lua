-- :grep into the quickfix list, and the protocol through vim.lsp.rpc.

local function expect(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect(actual))
end

local function grep()
  vim.o.grepprg = 'bmg --vimgrep'
  vim.o.grepformat = '%f:%l:%c:%m'
  vim.cmd('silent grep! needle')
  local places = vim.tbl_map(function(item)
    return { vim.fn.bufname(item.bufnr), item.lnum, item.col }
  end, vim.fn.getqflist())
  expect(places, { { 'notes.txt', 2, 7 }, { 'src/a b.rs', 1, 1 }, { 'src/a b.rs', 1, 8 } })
end

local function protocol()
  local lines, on_batch = {}, nil
  local dispatchers = {
    notification = function(method, params)
      if method == 'search/matches' then
        vim.list_extend(lines, params.matches)
        if on_batch then on_batch(params.id) end
      end
    end,
  }
  local rpc = vim.fn.has('nvim-0.10') == 1 and vim.lsp.rpc.start({ 'bmgd', 'stdio' }, dispatchers)
    or vim.lsp.rpc.start('bmgd', { 'stdio' }, dispatchers)
  local function call(method, params)
    local answer
    lines = {}
    rpc.request(method, params, function(err, result) answer = { err, result } end)
    assert(vim.wait(60000, function() return answer ~= nil end, 5), 'no answer')
    expect(answer[1], nil)
    return answer[2]
  end

  vim.cmd('edit notes.txt')
  vim.api.nvim_buf_set_lines(0, 0, 1, true, { 'é😀unsaved' })
  local text = table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), '\n')
  local result = call('search', {
    pattern = 'unsaved',
    buffers = { [vim.api.nvim_buf_get_name(0)] = text },
    positionEncoding = 'utf-8',
  })
  expect(result, { matches = 1, files = 1, truncated = false, errors = {} })
  local row, range = lines[1].line - 1, lines[1].ranges[1]
  expect(vim.api.nvim_buf_get_text(0, row, range.start, row, range['end'], {}), { 'unsaved' })

  local edit = call('replace', {
    pattern = '(unsaved|needle)',
    replacement = '<$1>',
    buffers = { [vim.api.nvim_buf_get_name(0)] = text },
  })
  vim.lsp.util.apply_workspace_edit(edit, 'utf-16')
  expect(vim.api.nvim_buf_get_lines(0, 0, -1, true), { 'é😀<unsaved>', 'é😀<needle>' })
  expect(vim.api.nvim_buf_get_lines(vim.fn.bufnr('src/a b.rs'), 0, -1, true), { '<needle> <needle>' })
  expect(vim.fn.readfile('src/a b.rs'), { 'needle needle' })

  -- Neovim swallows the response to a cancelled request. `shutdown` is answered after it.
  local total
  on_batch = function(id)
    on_batch = nil
    rpc.notify('$/cancelRequest', { id = id })
  end
  rpc.request('search', { pattern = 'line' }, function(_, finished) total = finished end)
  assert(vim.wait(60000, function() return on_batch == nil end, 5), 'no batch')
  call('shutdown', nil)
  expect(total, nil)
end

local ok, why = pcall(function()
  grep()
  protocol()
end)
io.stdout:write(ok and '\nok\n' or why)
vim.cmd(ok and 'qall!' or 'cquit!')
