CREATE TABLE `batches` (
  `id` varchar(32) NOT NULL,
  `user_id` varchar(64) NOT NULL,
  `created_at` double NOT NULL,
  `text` mediumtext NOT NULL,
  `summary` varchar(500) NOT NULL,
  `state` varchar(10) NOT NULL,
  `note` text NOT NULL,
  `handle` text NOT NULL,
  `due_at` double NOT NULL,
  `ticket` varchar(32) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_batches_user_id` (`user_id`),
  KEY `batches_by_time_due` (`state`,`due_at`),
  KEY `ix_batches_ticket` (`ticket`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `batches` VALUES ('137fe91ae9d3c32a5e05','3',1798158066.8598583,'\nGrüße 🐈','Finished','finished','','bAGEQQRJ7xSijsab9HOIC9pUBzQPDggiOFDkdpEuml0lxWFKGQ18UMfSt3XtVRTHN31KpTbsYyrRgVMDErKmOj9P03psAUmrvWvBV2TnTfPF-_S2Qnd_dnW2k48CPLj8_MqrJsEpCtat3gB5Cg3QqWUalBcGHJeIu42H7Z-NaPbSMasx3GPnZtuhRxM0az38CZEkry5cyQLohAXr559ynaaJcknj6MbY4A0ur_q_VhQRrho=',0,'6c7060ff9905e5699fce3b06a9155cbc');
INSERT INTO `batches` VALUES ('47afb80910833426ceae','3',1798158067.470965,'\nHello','Half run','running','','fss54Xjfmi2XokgiEjrcNwCNeBeu0TWq8HxSzVTUYioLQo6DemeqnTZ0C31A8MWEk5ZdSCKMxqwJc9bg0B3gpmo2nNe-6K_3COvgN44FHnvB4fp9SsQtyCcMnLQhycwVM4Wp8cp7frlj9itO30B63jF5_hr8RdZEMVa1UvqmoMWFgKUQo8vTnvDHcWKYMrA6Zb0EVKbR0MlwM6tEEQsV7RcfZ9JHLIwUTVMFIsAPUoF2hwM=',1798158097.5933082,'417402da044d9048788dcc628ec4502f');
INSERT INTO `batches` VALUES ('fd4030fb775972af3f17','3',1798158067.1669405,'\nHello','éééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééééé','stopped','','_Dv2LVm_PhGJidfNTMSET7zD5XzVKKaQ1xtdzBbVN7VAt7CTmEo2cJoVTs6G_S5SnMoKCDwhgLTnBnP3ERNt5FWauaI2ZjkdnOe75rP_lRad-xxqcA0OeDOZYQ8JI-gwMq0fIAYmdBdm0tXcmA5I5phdtqtVaKo3KBApZxg0BKu_Z84hCjkYVSszeg5inFBNDWRFdBv0w-FPD3jyDPaDHccEkLiFKTABBgn5Kfme03t4TAU=',1798158067.3980618,'18f0232bd76f28dadd04988174d9decc');
CREATE TABLE `batch_rows` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `batch_id` varchar(32) NOT NULL,
  `title` varchar(500) NOT NULL,
  `state` varchar(10) NOT NULL,
  `note` text NOT NULL,
  `base` bigint(20) NOT NULL,
  `revision` bigint(20) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `rows_by_state` (`batch_id`,`state`,`id`),
  CONSTRAINT `batch_rows_ibfk_1` FOREIGN KEY (`batch_id`) REFERENCES `batches` (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=10 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `batch_rows` VALUES (1,'137fe91ae9d3c32a5e05','Refused','failed','Someone changed the page in the meantime.',3,NULL);
INSERT INTO `batch_rows` VALUES (2,'137fe91ae9d3c32a5e05','Done 1','saved','',2,9);
INSERT INTO `batch_rows` VALUES (3,'137fe91ae9d3c32a5e05','Done 🐈','saved','',0,10);
INSERT INTO `batch_rows` VALUES (4,'fd4030fb775972af3f17','Stopped 1','saved','',4,11);
INSERT INTO `batch_rows` VALUES (5,'fd4030fb775972af3f17','Stopped 2','waiting','',0,NULL);
INSERT INTO `batch_rows` VALUES (6,'47afb80910833426ceae','Half 1','saved','',6,12);
INSERT INTO `batch_rows` VALUES (7,'47afb80910833426ceae','Half 2','sending','',7,NULL);
INSERT INTO `batch_rows` VALUES (8,'47afb80910833426ceae','Half 3','waiting','',0,NULL);
INSERT INTO `batch_rows` VALUES (9,'47afb80910833426ceae','Half new','waiting','',0,NULL);
