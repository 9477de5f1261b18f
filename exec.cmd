@rem "npm start" begins the bot with "exec env", which cmd.exe lacks. It finds this file in its place.
@node "%~dp0scripts\exec.js" %*
