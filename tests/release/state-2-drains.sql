-- Drains of every kind in a database of schema 2, as the daemon wrote it, less its history. Never edit this file.
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "facts" VALUES('absent','[["lis-mad",[["lis","Gi0/1",{"port":[true,1797749072.7615576]},{},0],["mad","Gi0/0/1",{"port":[true,1797749072.7615576]},{},0],1797749072.8983343,1797749072.7615576,[],false,true,null,"gone"]]]');
INSERT INTO "facts" VALUES('drains','[["node","waw",null,"upgrade",1797749072.723121,false],["node","dub",null,"moved",1797749072.8983343,true],["group","zealand-duct",2113109072.7478797,"digging",1797749072.7500086,false]]');
INSERT INTO "facts" VALUES('seq','9');
CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "links" VALUES('ams-fra','[["ams","Hu0/0/0/0",{"port":[true,1797749072.6806004]},{},0],["fra","et-0/0/0",{},{},0],1797749072.6864734,1797749072.6806004,[],false,true,2113109072.6864734,"card"]');
INSERT INTO "links" VALUES('ber-cph','[["ber","Ethernet2",{},{},0],["cph","et-0/0/1",{},{},0],1797749072.8983343,0,[],false,false,null,""]');
INSERT INTO "links" VALUES('ber-waw','[["ber","Ethernet4",{},{},0],["waw","Te0/1/0",{},{},0],1797749072.8983343,0,[],false,false,null,""]');
INSERT INTO "links" VALUES('bud-waw','[["bud","Te0/1/1",{},{},0],["waw","Te0/1/1",{},{},0],1797749072.8983343,0,[],false,false,null,""]');
INSERT INTO "links" VALUES('cph-ham','[["cph","et-0/0/0",{},{},0],["ham","Ethernet3",{},{},0],1797749072.8983343,0,[],false,false,null,""]');
INSERT INTO "links" VALUES('dub-lon','[["dub","Gi0/1",{},{},0],["lon","xe-0/1/0",{},{},0],1797749072.7331898,0,[],false,false,null,""]');
CREATE TABLE reports (position INTEGER PRIMARY KEY, link TEXT, report TEXT NOT NULL);
PRAGMA user_version = 2;
