"""Positions under many headings and in many notations all come to the same place."""

import pytest
import shapely

import uavopt

LAT, LON = 10.501, 20.301


def place(write, text, within=2e-5):
    origin = uavopt.load(write("a.csv", text)).projection
    return pytest.approx((origin.lat, origin.lon), abs=within)


@pytest.mark.parametrize(
    ("header", "code_page"),
    [
        ("Nom du site,Latitude,Longitude,Personnes", "cp1252"),
        ("Nombre,Latitud,Longitud,Población", "cp1252"),
        ("Nome,Latitude,Longitude,População", "cp1252"),
        ("Denominazione,Latitudine,Longitudine,Sfollati", "cp1252"),
        ("Bezeichnung,Geogr. Breite,Geogr. Länge,Bevölkerung", "cp1252"),
        ("İsim,Enlem,Boylam,Kişi sayısı", "cp1254"),
        ("Название,Широта,Долгота,Население", "cp1251"),
        ("Название,Широта,Долгота,Население", "koi8-r"),
        ("الاسم,خط العرض,خط الطول,عدد النازحين", "cp1256"),
        ("名称,纬度,经度,人数", "gbk"),
        ("名稱,緯度,經度,人數", "big5"),
        ("施設名,緯度（度）,経度（度）,避難人数", "cp932"),
    ],
)
def test_languages_and_their_code_pages(write, header, code_page):
    name = header.partition(",")[0]
    for encoding in ("utf-8", code_page):
        scenario = uavopt.load(write("a.csv", f"{header}\n{name},{LAT},{LON},7\n", encoding))
        assert scenario.users.name.tolist() == [name] * 7
        assert (scenario.projection.lat, scenario.projection.lon) == (LAT, LON)


@pytest.mark.parametrize(
    "text",
    [
        f"gps,_gps_latitude,_gps_longitude,_gps_altitude\n1.0 2.0 3 4,{LAT},{LON},410",
        f"data-loc:Longitude,data-loc:Latitude\n{LON},{LAT}",
        f"how long,siteLat,siteLong\n3,{LAT},{LON}",
        f"GPS N,GPS E\n#geo+lat,#geo+lon\n{LAT},{LON}",
        f"#geo+lon,#geo+lat\n{LON},{LAT}",
        f"Survey\nname,store_gps\nA,\nB,{LAT} {LON} 410.5 5",
        f'coordinates,name\n"{LAT}, {LON}",A',
        f'lon/lat,name\n"{LON}, {LAT}",A',
        "name;where\nA;10°30'03.6\"N 20°18'03.6\"E",
        "lat;lon\n10ª30'03.60N;20ª18'03.60E",
        f"WKT\nPOINT ({LON} {LAT})",
        "geom,a\nSRID=32634;POINT Z (423511 1160891 5),b",
        f"a,geom\nb,{shapely.to_wkb(shapely.Point(LON, LAT), hex=True)}",
        f'a;.geo\nb;{{"type":"Point","coordinates":[{LON},{LAT}]}}',
        "name,MGRS\nA,34PDS2351160890",
        "name,grid\nA,34P DS 23511 60890",
        "name,UTM\nA,34N 423511 1160891",
        "zone;x;y\n34N;423.511;1.160.891",
        "Este,Norte,Zona\n423511,1160891,34N",
        "lat;lon\n10度30分03.6秒;20°18'03.6 в.д.",
        "zone,easting,northing\n34N,423511,1160891",
        "UTM zone,UTM_X,UTM_Y\n34 P,423511,1160891",
        "zone,hemisphere,x,y\n34,North,423511,1160891",
    ],
)
def test_notations(write, text):
    assert place(write, text) == (LAT, LON)


@pytest.mark.parametrize(
    ("text", "signs"),
    [
        (f"Latitude (N),Longitude (W)\n{LAT},{LON}", (1, -1)),
        (f"Lat °S,Lon West\n{LAT},-{LON}", (-1, -1)),
        (f"Latitud Sur,Longitud (O)\n{LAT},{LON}", (-1, -1)),
        (f"Breite (S),Länge (O)\n{LAT},{LON}", (-1, 1)),
        (f"南緯,西経\n{LAT},{LON}", (-1, -1)),
        (f"Latitude (N/S),Longitude (E/W)\n{LAT},{LON}", (1, 1)),
        (f"Site's latitude,Site's longitude\n{LAT},{LON}", (1, 1)),
        (f"name,Latitud,Longitud\n,S,W\nA,{LAT},{LON}", (-1, -1)),
        (f"lat,ns,lon,ew\n{LAT},S,{LON},W", (-1, -1)),
        (f"s1_gps_latitude,s1_gps_longitude\n{LAT},{LON}", (1, 1)),
        (f"Latitude (South Sudan),Longitude (West Bank)\n{LAT},{LON}", (1, 1)),
        (f"lon,lat,ativo\n{LON},{LAT},S", (1, 1)),
        (f"lat,lon,lat_hem,lon_dir\n{LAT},{LON},S,West", (-1, -1)),
        (f"GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,{LAT},W,{LON}", (-1, -1)),
        (f"lat,N/S,lon,EO\n{LAT},N,{LON},O", (1, -1)),
        (f"lat,N/S,lon,O/W\n{LAT},N,{LON},O", (1, 1)),
        (f"Latitude (S),Longitude (W)\n{LAT}N,{LON}", (1, -1)),
    ],
)
def test_west_and_south_give_the_sign(write, text, signs):
    assert place(write, text) == (signs[0] * LAT, signs[1] * LON)


def test_the_letter_s_of_a_zone(write):
    # The Washington Monument, and Sydney's opera house.
    assert place(write, "a,b\nA,18S UJ 23487 06483", 1e-4) == (38.8895, -77.0352)
    assert place(write, "zone,x,y\n18S,323487,4306483", 1e-4) == (38.8895, -77.0352)
    south = uavopt.load(write("b.csv", "zone,x,y\n56S,334900,6252290")).projection
    assert (south.lat, south.lon) == pytest.approx((-33.857, 151.215), abs=1e-3)


def test_metres_stay_metres(write):
    for text in ("zone,x,y\n3N,40,50", "x,y,Breite,Länge\n40,50,8.5,12"):
        assert uavopt.load(write("a.csv", text)).projection is None


def test_footprints_in_a_column_are_buildings(write):
    outline = shapely.box(LON, LAT, LON + 2e-4, LAT + 2e-4).segmentize(5e-8).wkt
    assert len(outline) > 200_000
    text = f'latitude,longitude,geometry\n{LAT},{LON},"{outline}"\n{LAT},{LON},\n'
    users = uavopt.load(write("a.csv", text)).users
    assert users.indoor.tolist() == [True, False]
    assert users.depth_m[0] == pytest.approx(10.9, abs=0.1)


@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min\n10,30.06,20,18.06", LAT, LON),
        ("LAT_D,LAT_M,LAT_S,LON_D,LON_M,LON_S\n-10,30,3.6,-0,18,3.6", -LAT, -0.301),
        ("Latitude,Min,Sec,Longitude,Min,Sec\n10°,30',3.6,20°,,3.6", LAT, 20.001),
        (
            "NB_DG_LAT;NB_MN_LAT;NB_SC_LAT;CD_NS_LAT;NB_DG_LON;NB_MN_LON;NB_SC_LON;CD_EW_LON\n"
            "10;30;3,6;S;20;18;3,6;W",
            -LAT,
            -LON,
        ),
        ("lat,lon,lat_error_m,lon_error_m\n10,20,5,5", 10, 20),
        ("lat,lon,lat_min,lon_min\n10.501,20.301,10,20", LAT, LON),
    ],
)
def test_degrees_minutes_and_seconds_in_columns_of_their_own_are_joined(write, text, lat, lon):
    assert place(write, text) == (lat, lon)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4", "'a_lon' and 'b_lon' could be lon"),
        ("lat,Lon (W)\n10,20\n10,-20.1", "row 3.*has a minus that others lack"),
        ("lat_deg,lat_min,lon_deg,lon_min\n10,75,20,18", "row 2.*below 60"),
        ("a,b\n1,34PDS2351160890\n2,34PDS2351160891\n3,34PDS235116089", "row 4.*as many digits"),
        ("a,b\n1,to follow\n2,34PDS2351160891\n3,34PDS2351160892", "row 2.*not a position"),
        ("a,b\n1,34PIS2351160890", "no square of MGRS"),
        ("a,b\n1,POINT (1 2)\n2,POINT (1", "row 3.*cut short"),
        ("zone,x,y\n34N,423511,1160891\n99N,423511,1160891", "row 3.*not a UTM zone"),
        (
            ",".join("abcdefghijklmnop") + ",GPS1,GPS2\n" + "t," * 16 + f"{LAT},{LON}",
            "the likely ones are 'GPS1', 'GPS2'",
        ),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.load(write("a.csv", text))
