-- Drains of every kind in a database of schema 3, as the daemon wrote it, less its history. Never edit this file.
CREATE TABLE drains (id TEXT PRIMARY KEY, drain TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "drains" VALUES('["group", "zealand-duct", null]','["group","zealand-duct",2113109077.5276961,"digging",1797749077.5276964,false,null]');
INSERT INTO "drains" VALUES('["link", "ams-fra", null]','["link","ams-fra",2113109077.5146916,"card",1797749077.5146916,false,["ams-fra",["ams","Hu0/0/0/0"],["fra","et-0/0/0"],false]]');
INSERT INTO "drains" VALUES('["link", "lis-mad", ["lis-mad", ["lis", "Gi0/1"], ["mad", "Gi0/0/1"], true]]','["link","lis-mad",null,"gone",1797749077.6471791,true,["lis-mad",["lis","Gi0/1"],["mad","Gi0/0/1"],true]]');
INSERT INTO "drains" VALUES('["node", "dub", null]','["node","dub",null,"moved",1797749077.6471791,true,null]');
INSERT INTO "drains" VALUES('["node", "waw", null]','["node","waw",null,"upgrade",1797749077.519069,false,null]');
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "facts" VALUES('absent','[["lis-mad",[["lis","Gi0/1",{"port":[true,1797749077.530999]},{},0],["mad","Gi0/0/1",{"port":[true,1797749077.530999]},{},0],1797749077.6471791,1797749077.530999,[],false]]]');
INSERT INTO "facts" VALUES('seq','9');
CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "links" VALUES('ams-fra','[["ams","Hu0/0/0/0",{"port":[true,1797749077.5111854]},{},0],["fra","et-0/0/0",{},{},0],1797749077.5111854,1797749077.5111854,[],false]');
CREATE TABLE reports (position INTEGER PRIMARY KEY, link TEXT, report TEXT NOT NULL);
PRAGMA user_version = 3;
