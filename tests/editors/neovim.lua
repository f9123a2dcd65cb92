-- Uses the model as a person would, and prints what it sees as JSON.

local function eventually(what, look)
  local found
  local function is_there()
    found = look()
    return found ~= nil
  end
  assert(vim.wait(120000, is_there, 20), "never saw " .. what)
  return found
end

local function hint_at(word)
  for _, hint in ipairs(vim.lsp.inlay_hint.get({ bufnr = 0 })) do
    if vim.fn.getline(hint.inlay_hint.position.line + 1):find("^" .. word) then
      return hint.inlay_hint.label
    end
  end
end

local function hint_at_return() return hint_at("return") end

local seen = {}
vim.cmd.edit(vim.fn.fnameescape(arg[1]))

seen.lenses = eventually("the estimate", function()
  local titles = vim.tbl_map(function(lens) return lens.command.title end, vim.lsp.codelens.get(0))
  return #titles > 0 and titles or nil
end)

vim.cmd.SgclRun()
seen.hint = eventually("a hint", hint_at_return)

vim.cmd([[%substitute/73, 38/73, 58/]])
seen.hint_after_a_higher_count = eventually("a new hint", function()
  local hint = hint_at_return()
  return hint ~= seen.hint and hint or nil
end)

vim.fn.append(vim.fn.line("$") - 1, "#= 😀 =# N := N * N;")
local found = eventually("a diagnostic", function() return vim.diagnostic.get(0)[1] end)
seen.diagnostic = { code = found.code, text = vim.fn.getline(found.lnum + 1):sub(found.col + 1, found.end_col) }
eventually("the hints go", function() return hint_at_return() == nil or nil end)

vim.cmd.edit({ vim.fn.fnameescape(arg[2]), bang = true })
local lens = eventually("the lens of the fit", function() return vim.lsp.codelens.get(0)[1] end)
vim.cmd.SgclFit()
seen.estimate = eventually("an estimate", function() return hint_at("param") end)

vim.cmd([[%substitute/5, 4/5, 7/]])
assert(lens.command.title == "Fit parameters")
vim.lsp.get_clients({ bufnr = 0 })[1]:exec_cmd(lens.command, { bufnr = 0 })
seen.estimate_from_the_lens = eventually("a new estimate", function()
  local hint = hint_at("param")
  return hint ~= seen.estimate and hint or nil
end)

vim.cmd.edit({ vim.fn.fnameescape(arg[3]), bang = true })
eventually("the server", function() return vim.lsp.get_clients({ bufnr = 0 })[1] end)
vim.lsp.buf.code_action({ apply = true, filter = function(action) return action.title:find("regression") end })
eventually("a starting model", function() return vim.fn.search("observe", "n") > 0 or nil end)
vim.cmd.SgclCheck()
seen.verdict = eventually("a verdict", function() return hint_at("  observe") end)
seen.intercept = hint_at("param")

seen.errors = vim.v.errmsg
io.stdout:write(vim.json.encode(seen))
