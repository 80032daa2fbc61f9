/*M!999999\- enable the sandbox mode */ 
-- MariaDB dump 10.19  Distrib 10.11.19-MariaDB, for debian-linux-gnu (x86_64)
--
-- Host: localhost    Database: shop
-- ------------------------------------------------------
-- Server version	10.11.19-MariaDB-0+deb12u1

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;

--
-- Table structure for table `Customers`
--

DROP TABLE IF EXISTS `Customers`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `Customers` (
  `ID` int(10) unsigned NOT NULL AUTO_INCREMENT,
  `email` varchar(80) NOT NULL COMMENT 'where it''s sent',
  `name` varchar(40) CHARACTER SET latin1 COLLATE latin1_swedish_ci DEFAULT 'née',
  `tier` enum('gold','it''s complicated','basic') NOT NULL DEFAULT 'basic',
  `tags` set('a','b','c') DEFAULT NULL,
  `born` date NOT NULL DEFAULT '0000-00-00',
  `seen` timestamp(3) NULL DEFAULT current_timestamp(3) ON UPDATE current_timestamp(3),
  `bio` text DEFAULT NULL,
  PRIMARY KEY (`ID`),
  UNIQUE KEY `email` (`email`),
  KEY `name` (`name`(10),`born` DESC),
  KEY `bio` (`bio`(20)),
  FULLTEXT KEY `words` (`bio`)
) ENGINE=InnoDB AUTO_INCREMENT=91 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci COMMENT='people who buy';
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `Customers`
--

LOCK TABLES `Customers` WRITE;
/*!40000 ALTER TABLE `Customers` DISABLE KEYS */;
INSERT INTO `Customers` VALUES
(1,'a@example.com','Zoë €','gold','a,c','1990-02-03','2024-03-01 10:00:00.250','tab	, line\n, return\r, slash\\, quotes \' \", %_, \Z, -- no; /* comment */ \\N'),
(2,'b@example.com',NULL,'it\'s complicated','','0000-00-00','0000-00-00 00:00:00.000','nul\0here'),
(3,'c@example.com','','',NULL,'2023-02-31',NULL,'\\.');
/*!40000 ALTER TABLE `Customers` ENABLE KEYS */;
UNLOCK TABLES;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_general_ci */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'ALLOW_INVALID_DATES' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER tidy BEFORE INSERT ON Customers FOR EACH ROW BEGIN SET new.email = lower(new.email); SET new.bio = 'x;y'; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;

--
-- Temporary table structure for view `big_spenders`
--

DROP TABLE IF EXISTS `big_spenders`;
/*!50001 DROP VIEW IF EXISTS `big_spenders`*/;
SET @saved_cs_client     = @@character_set_client;
SET character_set_client = utf8mb4;
/*!50001 CREATE VIEW `big_spenders` AS SELECT
 NULL AS `customer` */;
SET character_set_client = @saved_cs_client;

--
-- Table structure for table `café`
--

DROP TABLE IF EXISTS `café`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `café` (
  `crème` varchar(10) NOT NULL,
  PRIMARY KEY (`crème`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `café`
--

LOCK TABLES `café` WRITE;
/*!40000 ALTER TABLE `café` DISABLE KEYS */;
INSERT INTO `café` VALUES
('brûlée');
/*!40000 ALTER TABLE `café` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Table structure for table `extremes`
--

DROP TABLE IF EXISTS `extremes`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `extremes` (
  `id` tinyint(4) NOT NULL,
  `flag` tinyint(1) DEFAULT NULL,
  `u16` smallint(5) unsigned DEFAULT NULL,
  `i24` mediumint(9) DEFAULT NULL,
  `z` int(5) unsigned zerofill DEFAULT NULL,
  `i64` bigint(20) DEFAULT NULL,
  `u64` bigint(20) unsigned DEFAULT 7,
  `wide` decimal(65,30) DEFAULT NULL,
  `f` float DEFAULT NULL,
  `d` double DEFAULT NULL,
  `bits` bit(10) DEFAULT b'101',
  `y` year(4) DEFAULT NULL,
  `clock` time(2) DEFAULT NULL,
  `span` time DEFAULT '01:00:00',
  `at` datetime(6) DEFAULT NULL,
  `code` char(4) DEFAULT NULL,
  `fixed` binary(3) DEFAULT NULL,
  `raw` blob DEFAULT NULL,
  `doc` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL CHECK (json_valid(`doc`)),
  `address` inet6 DEFAULT NULL,
  `spot` point DEFAULT NULL,
  `secret` int(11) INVISIBLE DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `extremes`
--

LOCK TABLES `extremes` WRITE;
/*!40000 ALTER TABLE `extremes` DISABLE KEYS */;
INSERT INTO `extremes` (`id`, `flag`, `u16`, `i24`, `z`, `i64`, `u64`, `wide`, `f`, `d`, `bits`, `y`, `clock`, `span`, `at`, `code`, `fixed`, `raw`, `doc`, `address`, `spot`, `secret`) VALUES (-128,1,65535,-8388608,00042,-9223372036854775808,1,-99999999999999999999999999999999999.999999999999999999999999999999,1.5,1.7976931348623157e308,'\'',2155,'23:59:59.99','10:00:00','9999-12-31 23:59:59.999999','ab','a\0\0','\0\'\\\n\r\Z\"���\\�\'','{\"b\": 1,  \"a\": [null]}','::1','\0\0\0\0\0\0\0\0\0\0\0\0\0�?\0\0\0\0\0\0\0@',5),
(127,2,0,0,00000,9223372036854775807,18446744073709551615,0.000000000000000000000000000001,-0.000000000325,5e-324,'\0\0',0000,'00:00:00.00','-838:59:59','2020-00-15 01:02:03.000000','','\0\0\0','',NULL,NULL,NULL,NULL);
/*!40000 ALTER TABLE `extremes` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Table structure for table `order items`
--

DROP TABLE IF EXISTS `order items`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `order items` (
  `id` bigint(20) unsigned NOT NULL AUTO_INCREMENT,
  `customer` int(10) unsigned DEFAULT NULL,
  `select` decimal(10,2) NOT NULL DEFAULT -1.50,
  `quantity` smallint(6) NOT NULL DEFAULT 1,
  `total` decimal(12,2) GENERATED ALWAYS AS (`select` * `quantity`) STORED,
  `half` int(11) GENERATED ALWAYS AS (`quantity` DIV 2) VIRTUAL,
  `token` uuid DEFAULT uuid(),
  PRIMARY KEY (`id`),
  KEY `buyer` (`customer`),
  CONSTRAINT `buyer` FOREIGN KEY (`customer`) REFERENCES `Customers` (`ID`) ON DELETE SET NULL,
  CONSTRAINT `positive` CHECK (`quantity` > 0)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `order items`
--

LOCK TABLES `order items` WRITE;
/*!40000 ALTER TABLE `order items` DISABLE KEYS */;
INSERT INTO `order items` VALUES
(1,1,9.99,3,29.97,1,'123e4567-e89b-12d3-a456-426614174000'),
(2,2,-0.01,1,-0.01,0,NULL);
/*!40000 ALTER TABLE `order items` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Table structure for table `orphans`
--

DROP TABLE IF EXISTS `orphans`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `orphans` (
  `customer` int(10) unsigned DEFAULT NULL,
  KEY `customer` (`customer`),
  CONSTRAINT `orphans_ibfk_1` FOREIGN KEY (`customer`) REFERENCES `Customers` (`ID`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

--
-- Dumping data for table `orphans`
--

LOCK TABLES `orphans` WRITE;
/*!40000 ALTER TABLE `orphans` DISABLE KEYS */;
INSERT INTO `orphans` VALUES
(1),
(1),
(404);
/*!40000 ALTER TABLE `orphans` ENABLE KEYS */;
UNLOCK TABLES;

--
-- Dumping routines for database 'shop'
--
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'ALLOW_INVALID_DATES' */ ;
/*!50003 DROP PROCEDURE IF EXISTS `forget` */;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_general_ci */ ;
DELIMITER ;;
CREATE DEFINER=`root`@`localhost` PROCEDURE `forget`(who int)
BEGIN DELETE FROM Customers WHERE id = who; INSERT INTO orphans VALUES (NULL); END
;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;

--
-- Final view structure for view `big_spenders`
--

/*!50001 DROP VIEW IF EXISTS `big_spenders`*/;
/*!50001 SET @saved_cs_client          = @@character_set_client */;
/*!50001 SET @saved_cs_results         = @@character_set_results */;
/*!50001 SET @saved_col_connection     = @@collation_connection */;
/*!50001 SET character_set_client      = utf8mb4 */;
/*!50001 SET character_set_results     = utf8mb4 */;
/*!50001 SET collation_connection      = utf8mb4_general_ci */;
/*!50001 CREATE ALGORITHM=UNDEFINED */
/*!50013 DEFINER=`root`@`localhost` SQL SECURITY DEFINER */
/*!50001 VIEW `big_spenders` AS select `order items`.`customer` AS `customer` from `order items` where `order items`.`total` > 100 */;
/*!50001 SET character_set_client      = @saved_cs_client */;
/*!50001 SET character_set_results     = @saved_cs_results */;
/*!50001 SET collation_connection      = @saved_col_connection */;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

-- Dump completed
