/** The part of the Lua dissector that is the same for every configuration. It follows MAC_PREFIX and VLS, and is Lua 5.2 to 5.4. */
export const LUA_RUNTIME = String.raw`
local afdx = Proto("afdx", "AFDX (ARINC 664 part 7)")
local STATUSES = { [0x00] = "no-data", [0x03] = "normal", [0x0c] = "functional-test", [0x30] = "no-computed-data" }
local BUSES = { [0x20] = "A", [0x40] = "B" }

local fields = {
  vl = ProtoField.uint16("afdx.vl", "Virtual link"),
  bus = ProtoField.string("afdx.bus", "Bus"),
  sn = ProtoField.uint8("afdx.sn", "Sequence number"),
  port = ProtoField.string("afdx.port", "Port"),
}
for _, vl in pairs(VLS) do
  for _, port in ipairs(vl) do
    for _, signal in ipairs(port.signals) do
      local value, status = "afdx.signal." .. signal.key, "afdx.status." .. signal.key
      fields[value] = fields[value] or ProtoField[signal.field](value, signal.name)
      if signal.status then fields[status] = fields[status] or ProtoField.string(status, "Status") end
      signal.value_field, signal.status_field = fields[value], fields[status]
    end
  end
end
afdx.fields = fields

local found = {}
for _, name in ipairs({ "eth.dst", "eth.src", "ip.src", "ip.dst", "ip.len", "ip.version", "ip.proto", "udp.srcport", "udp.dstport", "udp.payload" }) do
  found[name] = Field.new(name)
end

-- A frame may lie inside a tunnel, so it is the innermost header that counts.
local function last(name)
  local all = { found[name]() }
  return all[#all]
end

local function number_of(name)
  local field = last(name)
  return field and field.range:uint()
end

local function magnitude(number)
  return number == 0 and -math.huge or math.floor(math.log(math.abs(number), 10))
end

local function is_finite(number)
  return number == number and math.abs(number) ~= math.huge
end

-- raw * scale + bias, without the binary noise of 3 * 0.1.
local function scaled(signal, raw)
  if not signal.scale then return raw end
  local value = raw * 1.0 * signal.scale + signal.bias
  if value == 0 or not is_finite(value) then return value + 0.0 end
  local digits = 15 - math.max(0, math.max(magnitude(raw * 1.0 * signal.scale), magnitude(signal.bias)) - magnitude(value))
  local short = digits < 1 and 0 or tonumber(string.format("%." .. math.floor(digits) .. "g", value))
  return (math.abs(short - value) < math.abs(signal.scale) / 4 or raw % 1 ~= 0) and short or value
end

-- The signal's own bits, moved to the top of 64.
local function top_bits(signal, range)
  return range:uint64():lshift(64 - signal.bit - signal.bits)
end

local function whole(signal, raw)
  if signal.field == "int64" or signal.field == "uint64" then return raw end
  return scaled(signal, raw:tonumber())
end

local function is_utf8(text)
  local tail = "[\128-\191]"
  for _, form in ipairs({ "[\194-\223]" .. tail, "\224[\160-\191]" .. tail, "\237[\128-\159]" .. tail,
    "[\225-\236\238\239]" .. tail .. tail, "\240[\144-\191]" .. tail .. tail,
    "[\241-\243]" .. tail .. tail .. tail, "\244[\128-\143]" .. tail .. tail }) do
    text = text:gsub(form, ".")
  end
  return not text:find("[\128-\255]")
end

-- Bytes that are not UTF-8 are taken as Latin-1.
local function text_of(bytes)
  if is_utf8(bytes) then return bytes end
  return (bytes:gsub("[\128-\255]", function(char)
    return string.char(192 + math.floor(char:byte() / 64), 128 + char:byte() % 64)
  end))
end

-- Each gives a signal's value from its bytes, or nil if they hold none.
local READERS = {
  uint = function(signal, range) return whole(signal, top_bits(signal, range):rshift(64 - signal.bits)) end,
  int = function(signal, range)
    return whole(signal, Int64.fromhex(top_bits(signal, range):tohex()):arshift(64 - signal.bits))
  end,
  bool = function(signal, range) return top_bits(signal, range):rshift(63):tonumber() == 1 end,
  bcd = function(signal, range)
    local digits = top_bits(signal, range):rshift(64 - signal.bits):tohex()
    if digits:find("^%d+$") then return scaled(signal, tonumber(digits)) end
  end,
  float = function(signal, range)
    local value = range:float()
    if range:len() == 4 and is_finite(value) and (value % 1 ~= 0 or math.abs(value) > 2 ^ 53) then
      -- The shortest decimal that is the same float32, so that 0.1 reads back as 0.1.
      for digits = 6, 9 do
        local short = tonumber(string.format("%." .. digits .. "g", value))
        if Struct.pack(">f", short) == range:raw() then return scaled(signal, short) end
      end
    end
    return scaled(signal, value)
  end,
  string = function(_, range)
    local length = range:range(0, 2):uint()
    if length <= range:len() - 2 then return text_of(range:raw():sub(3, 2 + length)) end
  end,
  char = function(_, range) return text_of(range:raw():match("^[^%z]*")) end,
  opaque = function(_, range) return range:raw() end,
}

local function add_signal(tree, signal, payload)
  local range = signal.needs <= payload:len() and payload:range(signal.offset, signal.size)
  local value
  if range then value = READERS[signal.reader](signal, range) end
  local item
  if value == nil then item = tree:add(payload, signal.name .. ": unreadable")
  elseif signal.reader == "opaque" then item = tree:add(signal.value_field, range)
  else item = tree:add(signal.value_field, range, value) end
  if value ~= nil and signal.unit then item:append_text(" " .. signal.unit) end
  if value ~= nil and signal.labels then
    local code = top_bits(signal, range):rshift(64 - signal.bits)
    local label = signal.labels[code:tohex():lower()]
    if label then item:append_text(" [" .. label .. "]") end
  end
  if signal.status then
    local byte = range and payload:range(signal.status, 1)
    local status = value ~= nil and STATUSES[byte:uint()] or "invalid"
    item:add(signal.status_field, byte or payload, status)
    if status ~= "normal" then item:append_text(" (" .. status .. ")") end
  end
end

-- A port leaves out what it does not test.
local function find_port(vl, bus)
  local src, protocol = number_of("ip.src"), number_of("ip.proto")
  if not src then return nil end
  local is_unicast = math.floor(src / 0x1000000) == 10
  local seen = {
    protocol = protocol,
    end_system = is_unicast and math.floor(src / 256) % 65536,
    partition = is_unicast and src % 256,
    dst = number_of("ip.dst"),
    src_port = number_of("udp.srcport"),
    dst_port = number_of("udp.dstport"),
  }
  local elsewhere
  for _, port in ipairs(VLS[vl] or {}) do
    local fits = true
    for key, wanted in pairs(port.tests) do fits = fits and seen[key] == wanted end
    if fits and port.buses:find(bus or "") then return port end
    elsewhere = elsewhere or (fits and port) or nil
  end
  return elsewhere
end

-- The SN follows the IP datagram, or its padding to 60 bytes. Four more bytes after it are an FCS.
local function sn_offset(tvb)
  local version, length = last("ip.version"), number_of("ip.len")
  if not version or tvb:len() < tvb:reported_len() then return nil end
  local at = version.offset + math.max(length, 45)
  if tvb:len() == at + 5 then return at end
  if tvb:len() > version.offset + length then return tvb:len() - 1 end
end

function afdx.dissector(tvb, pinfo, root)
  local dst, src = last("eth.dst"), last("eth.src")
  if not dst or not src or dst.range:range(0, 4):uint() ~= MAC_PREFIX then return end
  local vl, bus = dst.range:range(4, 2):uint(), BUSES[src.range:range(5, 1):uint()]
  local tree = root:add(afdx, dst.range)
  local summary = "VL " .. vl
  tree:add(fields.vl, dst.range:range(4, 2))
  if bus then
    tree:add(fields.bus, src.range:range(5, 1), bus)
    summary = summary .. " " .. bus
  end
  local at = sn_offset(tvb)
  if at then
    tree:add(fields.sn, tvb(at, 1))
    summary = summary .. " SN " .. tvb(at, 1):uint()
  end
  local port, payload = find_port(vl, bus), last("udp.payload")
  if port then
    tree:add(fields.port, dst.range:range(4, 2), port.name)
    summary = summary .. " " .. port.name
    for _, signal in ipairs(payload and port.signals or {}) do add_signal(tree, signal, payload.range) end
  end
  tree:append_text(", " .. summary)
  pinfo.cols.protocol = "AFDX"
  pinfo.cols.info:prepend(summary .. "  ")
end

register_postdissector(afdx)
`;
