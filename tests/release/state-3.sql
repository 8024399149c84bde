-- A state database of schema 3. Every later version must open it whole, so never edit this file.
CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE reports (position INTEGER PRIMARY KEY, link TEXT, report TEXT NOT NULL);
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE drains (id TEXT PRIMARY KEY, drain TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO facts VALUES ('seq', '2'), ('webhook', '1'), ('topology_file', '"/etc/resilienced/topology.yaml"'),
  ('absent', '[["gone",[["x","eth0",{"bundle port":[true,1790000000.5]},{"z":[1790000000.5,false]},0],["y","",{},{},0],1790000000.5,1790000000.5,[],false]]]');
INSERT INTO links VALUES
  ('ams-fra', '[["ams","Hu0/0/0/0",{"port":[true,1790000000.5],"adjacency":[true,1790000000.6]},{},0],["fra","et-0/0/0",{},{},0],1790000000.5,1790000000.5,[1790000000.5],false]');
INSERT INTO drains VALUES
  ('["link", "ber-ham", null]', '["link","ber-ham",null,"splice",1790000060.0,false,["ber-ham",["ber","Ethernet1"],["ham","Ethernet2"],false]]');
INSERT INTO reports VALUES
  (2, 'ams-fra', '{"seq":1,"time":"2026-09-21T14:13:20.500Z","kind":"link","source":"syslog","link":"ams-fra","a":"ams","b":"fra","state":"down","outcome":"replaced","replacement":"bru-fra","cost_increase":20,"nodes_cut_off":0,"tree_weight":8610,"message":"ams-fra is down; bru-fra replaces it at +20"}'),
  (4, 'ber-ham', '{"seq":2,"time":"2026-09-21T14:14:20.000Z","kind":"link","source":"api","link":"ber-ham","a":"ber","b":"ham","state":"maintenance","outcome":"replaced","replacement":"ber-cph","cost_increase":160,"nodes_cut_off":0,"tree_weight":8770,"planned":true,"drain":{"until":null,"reason":"splice"},"message":"ber-ham is in maintenance; ber-cph replaces it at +160"}');
PRAGMA user_version = 3;
