-- Shows haul's clear headers in Wireshark, router feedback included. docs/protocol.md has the format.
--   tshark -X lua_script:haul.lua -r capture.pcap
-- or copy this file into ~/.local/lib/wireshark/plugins/.

local haul = Proto("haul", "haul transport")

local VERSION = 0xb1
local DEFAULT_PORT = 7400
local HEADER_SIZE, FEEDBACK_SIZE, TAG_SIZE, KEY_SIZE, MIN_HELLO_SIZE = 10, 16, 16, 32, 256
local DATA, HELLO, WELCOME, REFUSAL = 0, 1, 2, 3
local types = { [DATA] = "Data", [HELLO] = "Hello", [WELCOME] = "Welcome", [REFUSAL] = "Refusal" }
local patterns = { "NNpsk0 (shared key)", "IK (public keys)" }
local reasons = { "key", "version", "application", "cipher", "busy" }
local shortest = {
  [DATA] = HEADER_SIZE + 1 + TAG_SIZE,
  [HELLO] = MIN_HELLO_SIZE,
  [WELCOME] = HEADER_SIZE + KEY_SIZE + TAG_SIZE,
  [REFUSAL] = HEADER_SIZE + 1,
}

local fields = {
  version = ProtoField.uint8("haul.version", "Version", base.DEC, nil, 0x0f),
  type = ProtoField.uint8("haul.type", "Type", base.DEC, types, 0xc0),
  has_feedback = ProtoField.bool("haul.has_feedback", "Feedback header", 8, nil, 0x08),
  ack_exponent = ProtoField.uint8("haul.ack_exponent", "ACK exponent", base.DEC, nil, 0x07),
  connection = ProtoField.uint32("haul.connection", "Connection id", base.HEX),
  number = ProtoField.uint32("haul.number", "Packet number (low half)"),
  attempt = ProtoField.uint32("haul.attempt", "Attempt"),
  pattern = ProtoField.uint8("haul.pattern", "Noise pattern", base.DEC, patterns),
  ephemeral = ProtoField.bytes("haul.ephemeral", "Ephemeral key"),
  reason = ProtoField.uint8("haul.reason", "Reason", base.DEC, reasons),
  feedback = ProtoField.none("haul.feedback", "Router feedback"),
  router = ProtoField.uint32("haul.feedback.router", "Router id", base.HEX),
  interval = ProtoField.uint16("haul.feedback.interval", "Interval number"),
  interval_ms = ProtoField.double("haul.feedback.interval_ms", "Interval length (ms)"),
  loss = ProtoField.double("haul.feedback.loss", "Loss"),
  encrypted = ProtoField.bytes("haul.encrypted", "Encrypted"),
  tag = ProtoField.bytes("haul.tag", "Tag"),
}
haul.fields = fields

local function type_of(bytes) return bytes(1, 1):bitfield(0, 2) end
local function has_feedback(bytes) return bytes(1, 1):bitfield(4, 1) == 1 end

local function is_haul(bytes)
  if bytes:len() < HEADER_SIZE or bytes(0, 1):uint() ~= VERSION then return false end
  local kind = type_of(bytes)
  if bytes(1, 1):bitfield(2, kind == DATA and 2 or 6) ~= 0 then return false end
  return bytes:reported_len() >= shortest[kind] + (has_feedback(bytes) and FEEDBACK_SIZE or 0)
end

-- A capture may keep only the start of each packet.
local function add_if_captured(tree, field, bytes, offset, size)
  if offset + size <= bytes:len() then tree:add(field, bytes(offset, size)) end
end

local function add_sealed(tree, bytes, offset)
  local tag_offset = bytes:reported_len() - TAG_SIZE
  if tag_offset > offset then add_if_captured(tree, fields.encrypted, bytes, offset, tag_offset - offset) end
  add_if_captured(tree, fields.tag, bytes, tag_offset, TAG_SIZE)
end

local function add_feedback(tree, bytes)
  if bytes:len() < HEADER_SIZE + FEEDBACK_SIZE then return "" end
  local subtree = tree:add(fields.feedback, bytes(HEADER_SIZE, FEEDBACK_SIZE))
  subtree:add(fields.router, bytes(14, 4))
  if bytes(14, 4):uint() == 0 then return ", asks for feedback" end
  local loss = bytes(22, 4):int() / 2 ^ 24
  subtree:add(fields.interval, bytes(18, 2))
  subtree:add(fields.interval_ms, bytes(20, 2), bytes(20, 2):uint() / 10)
  subtree:add(fields.loss, bytes(22, 4), loss)
  return string.format(", router loss %.4f", loss)
end

-- These two give the rest of the summary line.
local function add_data(tree, bytes)
  tree:add(fields.has_feedback, bytes(1, 1))
  tree:add(fields.ack_exponent, bytes(1, 1))
  tree:add(fields.number, bytes(6, 4))
  local feedback = has_feedback(bytes) and add_feedback(tree, bytes) or ""
  add_sealed(tree, bytes, HEADER_SIZE + (has_feedback(bytes) and FEEDBACK_SIZE or 0))
  return "packet " .. bytes(6, 4):uint() .. feedback
end

local function add_handshake(tree, bytes)
  local kind, offset = type_of(bytes), HEADER_SIZE
  tree:add(fields.attempt, bytes(6, 4))
  if kind == REFUSAL then
    add_if_captured(tree, fields.reason, bytes, offset, 1)
    return "reason: " .. (bytes:len() > offset and reasons[bytes(offset, 1):uint()] or "unknown")
  end
  if kind == HELLO then
    add_if_captured(tree, fields.pattern, bytes, offset, 1)
    offset = offset + 1
  end
  add_if_captured(tree, fields.ephemeral, bytes, offset, KEY_SIZE)
  add_sealed(tree, bytes, offset + KEY_SIZE)
  return "attempt " .. bytes(6, 4):uint()
end

function haul.dissector(bytes, packet, root)
  if not is_haul(bytes) then return 0 end
  local tree = root:add(haul, bytes())
  tree:add(fields.version, bytes(0, 1))
  tree:add(fields.type, bytes(1, 1))
  tree:add(fields.connection, bytes(2, 4))
  local rest = (type_of(bytes) == DATA and add_data or add_handshake)(tree, bytes)
  packet.cols.protocol = "haul"
  packet.cols.info = string.format("%s, connection %08x, %s", types[type_of(bytes)], bytes(2, 4):uint(), rest)
  return bytes:len()
end

DissectorTable.get("udp.port"):add(DEFAULT_PORT, haul)

-- Ten clear bits would match other traffic too often, so other ports count from their hello on. For a capture that
-- begins later, use "Decode As", or -d udp.port==PORT,haul.
haul:register_heuristic("udp", function(bytes, packet, root)
  if not is_haul(bytes) or type_of(bytes) ~= HELLO then return false end
  packet.conversation = haul
  return haul.dissector(bytes, packet, root) > 0
end)
