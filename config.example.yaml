# Keymoji's settings. Copy this file to config.yaml and fill in the account and the owners.
# The values shown are the defaults. A key that is empty or left out keeps its default.
#
# Any key can be set from the environment instead, which wins over this file: KEYMOJI_MATRIX_PASSWORD,
# KEYMOJI_MATRIX_USER_ID, KEYMOJI_DATA_DIR. Separate the entries of a list with commas there.
#
# A secret can also be kept elsewhere: write { file: /run/secrets/password } or { env: BOT_PASSWORD } as its value.
#
# Put Matrix ids and passwords in quotes: YAML gives @, ! and # meanings of its own.

# With "keymoji login", the account, the password and the homeserver can all stay empty.
matrix:
  # The bot's account, such as "@bot:example.org".
  userId:
  # Its password. Keymoji logs in once and keeps that device.
  password:
  # Or an access token, in place of the password.
  accessToken:
  # Or the as_token of the registration that "keymoji appservice" writes. The user is then created, and has no rate limit.
  appserviceToken:
  # Such as "https://matrix.example.org". Found from userId when left out.
  homeserver:
  # Whether the bot takes part in encrypted rooms.
  encryption: true
  # The accounts of bridges that encrypt for their users, such as ["@signalbot:example.org"].
  bridges: []
  # Signs this device on an account that already has a cross-signing identity.
  recoveryKey:
  # Write true if this is a person's own account, so that no invitation is accepted for them.
  # When left out, it is true if the account is listed under owners.
  personal:
  # The account's display name, and its avatar: the path of a picture, or an mxc:// address. Each is applied when it
  # has changed. When they are left out, a new bot account is called Keymoji and gets Keymoji's icon.
  name:
  avatar:

# Who controls the bot, such as ["@you:example.org"]. Their invitations are accepted.
owners: []

invitations:
  # Who else may invite the bot: users, servers, patterns such as "@*-admin:example.org" and "*.example.org", or anyone.
  from: []

# What a command starts with.
prefix: "."

# Where the database and the login are kept. Paths are relative to this file.
dataDir: ./data

# debug, info, warn or error.
logLevel: info

# Handle every event after the one before it, over all rooms, instead of side by side. It is slower.
oneAtATime: false

# In a direct chat, greet an owner once, and answer "help", a bare mention or a mistyped command with a hint.
hints: true

# The room that warnings go to, such as "!abc123:example.org".
logRoom:

modules:
  # Module files, folders and zips. What lies here is trusted to have the permissions that it declares.
  dir: ./community
  # When it is not empty, only these modules run beside the built-in ones, in this order. "*" stands for all the rest,
  # and "Module.handler" chooses and orders single handlers, by method or command name.
  include: []
  # Modules, built-in ones too, and single handlers that do not run.
  exclude: []
  # Modules that are installed at the start, with no review: ["Feeds", "Poll@^2", "https://example.org/lunch.zip"].
  install: []
  # Repositories to find them in, beside the one that ships with Keymoji.
  repositories: []
  # Modules' settings, such as { Assistant: { key: { file: ./assistant.key } } }.
  settings:
  # The npm registry that Meta.dependencies are fetched from. The default is the one that npm itself is set to use.
  registry:

network:
  # Modules cannot reach private addresses, such as this machine and its local network. Write true to allow them all,
  # or list hosts, addresses and ranges: ["nas.local", "192.168.1.20:8123", "10.0.0.0/24"].
  # A module still needs its net:<host> permission.
  allowPrivate: false

# The panel, the HTTP API, webhooks and /health.
http:
  enabled: true
  # 0.0.0.0 listens on every interface. Keymoji speaks plain HTTP, so put a proxy with TLS before it then.
  host: 127.0.0.1
  # 0 takes any free port.
  port: 8080
  # The address that browsers use, behind a proxy or a mapped port, such as "https://bot.example.org".
  publicUrl:
  # Other names by which the bot is called, such as ["keymoji"] for a container's neighbours.
  allowedHosts: []

# Where module data, dialog state and rate counters are kept. Changing the engine does not move what is stored.
storage:
  # sqlite (in dataDir), memory (lost at each stop) or redis (for several bots that share their state).
  engine: sqlite
  # For redis. With a password: "redis://:password@host:6379/0". rediss:// is TLS.
  url: "redis://127.0.0.1:6379"
  # What every Redis key starts with. Bots with the same url and prefix share their state.
  prefix: "keymoji:"

# A limit on commands, over all modules. Owners are exempt.
rateLimit:
  # How many commands one window allows. There is no limit while this is empty.
  count:
  per: 1m
  # user or room.
  by: user

# Sizes are in MiB. Times are seconds, or durations such as 500ms, 30s or 1h30m.
limits:
  upload: 10 # size of a module's file or zip
  unpacked: 50 # size of a zip once unpacked
  entries: 2000 # files in one module
  memory: 256 # a module's memory
  cpu: 30s # how long a module may compute without yielding
  storage: 50 # all of a module's stored data
  value: 1 # one stored value
  nesting: 64 # levels in one stored value
  httpResponse: 10 # the response to a module's HTTP request, once decompressed
  httpTime: 30s # a module's HTTP request with its redirects, and each silence in a streamed body
  buttons: 24 # buttons on one keyboard
  sendsPerRun: 100 # sends by one run of a handler
  queuedPerUser: 50 # one module's answers that may wait in the send queue for one user
  eventAge: 1h # age of a missed command or watched event that is still handled

# More bots in this process. Each name holds overrides of the keys above, except http. An account has its own
# sign-in, profile, folders, modules and log room, and takes the rest from above; see docs/running/accounts.md.
#
# accounts:
#   alerts:
#     matrix: { userId: "@alerts:example.org", password: change-me }
#     modules: { dir: ./alerts }
